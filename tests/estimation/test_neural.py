import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from plane_waves import gaussian_taps, matrices_of, relative_error, survey_of

from irslab.errors import SettingError, UnavailableError
from irslab.estimation.neural import Neural
from irslab.radio.hardware.surface import Surface

needs_tensorflow = pytest.mark.skipif(
    find_spec("tensorflow") is None, reason="needs TensorFlow, from the extra 'neural'"
)


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@needs_tensorflow
@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("size", [12, 13], ids=["blocked", "direct path"])
def test_the_weights_learn_a_channel_that_has_no_layout(bits, size):
    rng, surface = np.random.default_rng(0), Surface(3, 4, bits)
    taps = gaussian_taps(rng, 3, 2, size)
    survey = survey_of(surface, taps, 400, rng, floor=5e-12)
    truth = matrices_of(taps).real if bits == 1 else matrices_of(taps)
    assert relative_error(Neural(rank=2 * (3 - bits))(survey, rng), truth) < 0.1


@needs_tensorflow
def test_the_bias_learns_an_unknown_noise_floor():
    rng, surface = np.random.default_rng(0), Surface(3, 4)
    taps = gaussian_taps(rng, 2, 1, 12)
    survey = survey_of(surface, taps, 300, rng, floor=5e-12, floor_known=False)
    floors = [estimate.floor for estimate in Neural(rank=1)(survey, rng)]
    np.testing.assert_allclose(floors, 5e-12, rtol=0.02)


@needs_tensorflow
def test_training_on_noise_stops_early_and_a_short_limit_is_reported():
    rng, surface = np.random.default_rng(0), Surface(4, 4)
    survey = survey_of(surface, np.zeros((1, 1, 16)), 100, rng, 1.0, 1e-12, floor_known=False)
    assert "validation" in Neural()(survey, rng)[0].stop_reason
    assert "limit" in Neural(max_epochs=5)(survey, rng)[0].stop_reason


@needs_tensorflow
def test_tensorflow_loads_only_for_training_says_nothing_and_traces_once():
    run = python(
        "import sys, numpy as np\n"
        "from irslab.estimation.neural.estimator import Neural\n"
        "from irslab.radio.hardware.surface import Surface\n"
        "from irslab.radio.survey.readings import Survey\n"
        "Neural.check_available()\n"
        "assert 'tensorflow' not in sys.modules\n"
        "for n in (2, 3, 40):\n"
        "    survey = Survey(Surface(1, n), np.eye(n, dtype=int), np.ones((n, n)))\n"
        "    Neural(rank=n, max_epochs=n, final_epochs=n)(survey, np.random.default_rng(0))\n"
        "from irslab.estimation.neural.network import _descend\n"
        "assert _descend.experimental_get_tracing_count() == 1\n"
    )
    assert run.stdout + run.stderr == ""


def test_without_tensorflow_the_method_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    rng = np.random.default_rng(0)
    survey = survey_of(Surface(2, 2), gaussian_taps(rng, 1, 1, 4), 10, rng)
    for attempt in (Neural.check_available, lambda: Neural()(survey, rng)):
        with pytest.raises(UnavailableError, match=r'pip install "\.\[neural\]"'):
            attempt()


@pytest.mark.parametrize(
    "option", [{"rank": 0}, {"learning_rate": 0}, {"validation_share": 1}, {"final_epochs": -1}]
)
def test_impossible_options_are_refused_by_name(option):
    with pytest.raises(SettingError, match=next(iter(option))):
        Neural(**option)
