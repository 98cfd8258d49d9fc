"""Lines of text with a pattern filled in."""

import re

from irslab.arrays import IntArray
from irslab.errors import SettingError
from irslab.logs.patterns.coding import PatternCoding, state_texts
from irslab.logs.patterns.strings import element_sequence, encode
from irslab.radio.hardware.surface import Surface

FORMS = ("hex", "bits", "list")
# Other braces stay as they are, so that a command may be JSON.
_PLACE = re.compile(r"\{(\w+)\}")


def check_line(name: str, text: str) -> None:
    """Refuse text that an instrument could not take as one line."""
    if not (text.isascii() and text.replace("\t", " ").isprintable()):
        raise SettingError(f"{name} is {text!a}; give one line of ASCII text, without its end.")


def check_template(name: str, template: str, needs_pattern: bool) -> None:
    """Refuse a template with a place that is not known, or without the one that it needs."""
    check_line(name, template)
    places = _PLACE.findall(template)
    if set(places) - set(FORMS) or (needs_pattern and not places):
        raise SettingError(
            f"{name} is '{template}'. Mark the pattern's place in it with {{hex}}, {{bits}} or "
            "{list}, as in 'SET {hex}'."
        )


def fill(template: str, states: IntArray, surface: Surface, coding: PatternCoding) -> str:
    """Return a template with one pattern spelt out in each of its places."""

    def spell(place: re.Match[str]) -> str:
        if place[1] != "list":
            return encode(states[None], surface, coding, place[1])[0]
        listed = states[element_sequence(surface, coding.element_order)]
        written = state_texts(surface, coding)
        return ",".join(written[state] for state in listed)

    return _PLACE.sub(spell, template)
