from dataclasses import asdict

import numpy as np
import pytest

from irslab import Surface, opensourceris, random_patterns
from irslab.report.field import draw_phases
from irslab.results import Outcome


def drawn(states, surface, numbers=None):
    facts = {"surface": asdict(surface), "states": states.tolist(), "simulated": False}
    return draw_phases(Outcome(facts=facts | {"state_numbers": numbers or range(surface.levels)}))


def test_each_panel_shows_its_own_states_in_the_files_numbering(rng):
    surface = Surface(2, 3, panels=3, states_deg=[-20, 100.5, 215])
    (states,) = random_patterns(surface, 1, rng)
    *panels, bar = drawn(states, surface, [1, 2, 3]).axes
    assert [axes.get_title() for axes in panels] == ["Panel 1", "Panel 2", "Panel 3"]
    assert np.array_equal([axes.images[0].get_array() for axes in panels], states.reshape(3, 2, 3))
    assert [int(text.get_text()) for axes in panels for text in axes.texts] == list(states + 1)
    assert [each.get_text() for each in bar.get_yticklabels()] == [
        "1: −20°",
        "2: 100.5°",
        "3: 215°",
    ]


def test_cells_have_their_true_shape():
    axes = drawn(np.zeros(256, int), opensourceris()).axes[0]
    assert axes.get_aspect() == pytest.approx(13 / 20)


def test_lines_run_between_blocks():
    axes = drawn(np.zeros(24, int), Surface(4, 6, group_rows=2, group_cols=2)).axes[0]
    across, down = (lines.get_segments() for lines in axes.collections)
    assert ([line[0, 1] for line in across], [line[0, 0] for line in down]) == ([2.5], [2.5, 4.5])
