import pytest

from irslab.planning import offers, stages


@pytest.fixture
def only(monkeypatch):
    """Return what limits a search to the devices that a test reads. No sector is aimed anew."""

    def keep(*devices):
        def trial(planner, need, pool):
            return offers.trial(planner, need, pool[pool.option.isin(devices)])

        def score(planner, need, finalists):
            return offers.score(planner, need, finalists[finalists.option.isin(devices)])

        monkeypatch.setattr(stages, "trial", trial)
        monkeypatch.setattr(stages, "score", score)
        monkeypatch.setattr(offers, "best_aims", lambda planner, need: [])
        # The rest of the town is there for what a re-aimed sector gives up.
        monkeypatch.setattr("irslab.planning.scope._OUTER_CELLS", 300)

    return keep
