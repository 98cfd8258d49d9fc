import pytest

from irslab.planning import offers, stages


@pytest.fixture
def only(monkeypatch):
    """Return what spares a search the trial and the score of devices that a test does not read."""

    def keep(*devices):
        def trial(planner, need, pool):
            return offers.trial(planner, need, pool[pool.option.isin(devices)])

        def score(planner, need, finalists):
            return offers.score(planner, need, finalists[finalists.option.isin(devices)])

        monkeypatch.setattr(stages, "trial", trial)
        monkeypatch.setattr(stages, "score", score)

    return keep
