import numpy as np
import pytest
from worlds import channels_of, gaussian

from irslab import Surface
from irslab.radio.hardware.faults import Imperfections


def test_phase_errors_cost_their_textbook_loss(rng):
    hardware = Imperfections(phase_error_deg=45).build(Surface(128, 128), rng)
    assert abs(hardware.element_gains.mean()) ** 2 == pytest.approx(
        np.exp(-((np.pi / 4) ** 2)), rel=0.02
    )


def test_dead_elements_reflect_nothing_and_amplitude_dips_at_phase_zero(rng):
    hardware = Imperfections(dead_fraction=0.25, min_amplitude=0.4).build(Surface(), rng)
    assert np.sum(hardware.reflection(np.ones(64, int)) == 0) == 16
    assert hardware.alphabet.reflections == pytest.approx([0.4, 0.7j, -1, -0.7j])


@pytest.mark.parametrize("direct", [False, True])
def test_fixed_errors_can_be_folded_into_the_channel(rng, direct):
    surface = Surface(2, 3)
    channels = channels_of(surface, gaussian(rng, 1, 3, 6 + direct))
    hardware = Imperfections(60, 0.2).build(surface, rng)
    states = rng.integers(4, size=6)
    v = surface.reflection(states, direct)
    folded = v.conj() @ hardware.apparent_autocorrelations(channels.autocorrelations()) @ v
    assert folded == pytest.approx(channels.gains(hardware.reflection(states, direct)))
