"""Slow work that many tests ask for with the same inputs, done once in each process."""

import hashlib
import io
import pickle
from dataclasses import fields, is_dataclass


class _ByValue(pickle.Pickler):
    """Writes equal arguments alike, whatever they have cached and whichever parts they share."""

    def __init__(self, file):
        super().__init__(file)
        self.fast = True

    def reducer_override(self, value):
        if is_dataclass(value) and not isinstance(value, type):
            return type(value), tuple(getattr(value, each.name) for each in fields(value))
        return NotImplemented


def fingerprint(*values):
    _ByValue(file := io.BytesIO()).dump(values)
    return hashlib.sha256(file.getbuffer()).digest()


def remembering(function):
    """Return a pure function that works out each result once, and hands out copies of it."""
    results = {}

    def remembered(*arguments, **options):
        if (key := fingerprint(arguments, options)) not in results:
            results[key] = pickle.dumps(function(*arguments, **options))
        return pickle.loads(results[key])

    return remembered
