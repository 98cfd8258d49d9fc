import pytest

from irslab.estimation.auto import blend, models
from irslab.field.readings.validation import QUICK_MODELS


@pytest.fixture
def quick_judge(monkeypatch):
    """Leave the slow models out of `auto`, where a test is of the run and not of its verdict."""
    for module in (blend, models):
        monkeypatch.setattr(module, "models_for", lambda *_: [models.Model.ONE_BEAM, *QUICK_MODELS])
