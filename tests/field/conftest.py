import hashlib
import pickle
from copy import deepcopy

import pytest

from irslab.estimation.auto import models


def remembering(function):
    """Return a pure function that works out each result once, and hands out copies of it."""
    results = {}

    def remembered(*arguments):
        key = hashlib.sha256(pickle.dumps(arguments)).digest()
        if key not in results:
            results[key] = function(*arguments)
        return deepcopy(results[key])

    return remembered


SLOW_FITS = {
    name: remembering(getattr(models, name))
    for name in ("calibrate", "fit_fields", "fit_fields_of_beams")
}


@pytest.fixture(autouse=True)
def shared_fits(monkeypatch):
    """Fit the same readings once, for all the tests that judge them by another method or fault.

    That the fits repeat is tested in tests/estimation, where nothing is shared.
    """
    for name, fit in SLOW_FITS.items():
        monkeypatch.setattr(models, name, fit)
