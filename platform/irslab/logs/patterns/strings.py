"""Patterns as the bit strings, hex strings and lists that controllers take.

A string lists the elements panel by panel in `element_order`, each as b bits in `bit_order`. Hex is
that bit string read as one number, so zero bits are put in front until it fills whole digits.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from irslab.arrays import IntArray
from irslab.errors import InputError
from irslab.logs.patterns.coding import (
    PatternCoding,
    brief_cell,
    cell_numbers,
    settled,
    state_fault,
    to_states,
)
from irslab.radio.hardware.surface import Surface
from irslab.text import tidy, words

SIZE_SETTINGS = "irs.rows, irs.cols, irs.panels and irs.bits"

_TOKEN = re.compile(r"[^\s,;:|/_\[\](){}]+")
_HEX_DIGITS = np.frombuffer(b"0123456789ABCDEF", dtype=np.uint8)
_SPREADSHEET_DIGITS = 15
_AS_TEXT = "A spreadsheet drops leading zeros and last digits, unless the column is text."


class PatternError(InputError):
    """A string is no pattern of the surface; `index` says which, so that its row can be named."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def element_sequence(surface: Surface, element_order: str) -> IntArray:
    """Return the element that stands at each place of a string."""
    grid = np.arange(surface.panel_elements).reshape(surface.rows, surface.cols)
    if element_order in ("columns", "column_snake"):
        grid = grid.T.copy()
    if element_order in ("snake", "column_snake"):
        grid[1::2] = grid[1::2, ::-1].copy()
    if element_order in ("mirrored", "reversed"):
        grid = grid[:, ::-1]
    if element_order in ("flipped", "reversed"):
        grid = grid[::-1]
    return np.add.outer(surface.panel_elements * np.arange(surface.panels), grid.ravel()).ravel()


def in_surface_order(listed: IntArray, surface: Surface, coding: PatternCoding) -> IntArray:
    """Return states (patterns, elements) row by row, given them in the controller's order."""
    return listed[:, np.argsort(element_sequence(surface, coding.element_order))]


def encode(states: IntArray, surface: Surface, coding: PatternCoding, form: str) -> list[str]:
    """Return patterns (patterns, elements) as strings of the form "bits" or "hex"."""
    listed = states[:, element_sequence(surface, coding.element_order)].astype(np.uint8)
    bits = (listed[..., None] >> _bit_places(surface, coding)) & 1
    digits = bits.reshape(len(states), bit_string_length(surface))
    if form == "hex":
        padded = np.pad(digits, ((0, 0), (-digits.shape[1] % 4, 0)))
        digits = padded.reshape(len(states), _hex_length(surface), 4) @ np.array([8, 4, 2, 1], "u1")
    return [row.tobytes().decode() for row in _HEX_DIGITS[digits]]


def decode(strings: Sequence[str], surface: Surface, coding: PatternCoding) -> IntArray:
    """Return the states (patterns, elements) of strings that are all of one form."""
    return decode_named(strings, "", surface, coding)[0]


def decode_named(
    strings: Sequence[str], name: str, surface: Surface, coding: PatternCoding
) -> tuple[IntArray, PatternCoding]:
    """Decode the strings of a column or key called `name`; return the numbering found too."""
    try:
        return _decode(strings, surface, coding)
    except PatternError as error:
        # A column that is called hex is hex, even if its strings happen to hold no letter.
        plain = error.index == 0 and not any("x" in string.lower() for string in strings)
        if plain and coding.form == "auto" and "hex" in words(name):
            return _decode(strings, surface, replace(coding, form="hex"))[0], coding
        raise


def _decode(
    strings: Sequence[str], surface: Surface, coding: PatternCoding
) -> tuple[IntArray, PatternCoding]:
    texts = [tidy(string).lower() for string in strings]
    form = _form_of(texts, surface) if coding.form == "auto" else coding.form
    state_of: dict[str, int] = {}
    if form == "list":
        tokens = list({token for text in texts for token in _tokens(text, surface)})
        coding = settled(numbers := cell_numbers(tokens), surface, coding)
        state_of = dict(zip(tokens, to_states(numbers, surface, coding).tolist(), strict=True))
    listed = np.empty((len(texts), surface.elements), dtype=np.int16)
    weights = 1 << _bit_places(surface, coding).astype(np.int16)
    for index, text in enumerate(texts):
        try:
            if form == "list":
                listed[index] = _listed_states(text, state_of, surface, coding)
            else:
                bits = _bit_string(text, surface, form, stated=coding.form == form)
                digits = np.frombuffer(bits.encode(), dtype=np.uint8) & 1
                listed[index] = digits.reshape(-1, len(weights)) @ weights
        except PatternError as error:
            raise PatternError(
                f"the pattern '{brief_cell(strings[index])}' {error}", index
            ) from None
    for index in np.flatnonzero((listed >= surface.levels).any(axis=1)).tolist():
        raise PatternError(
            f"the pattern '{brief_cell(strings[index])}' has the bits of state "
            f"{listed[index].max()}, but the elements have the states 0 to {surface.levels - 1}. "
            "Correct it, or check irs.states_deg and coding.bit_order.",
            index,
        )
    if _lost_last_digits(texts):
        raise PatternError(
            f"every pattern ends in zeros after {_SPREADSHEET_DIGITS} digits. {_AS_TEXT}"
        )
    return in_surface_order(listed, surface, coding), coding


def surface_name(surface: Surface) -> str:
    """Return how a message names a surface by its size."""
    size = f"{surface.rows} × {surface.cols}"
    return f"{size} surface" if surface.panels == 1 else f"{surface.panels}-panel {size} surface"


def bit_string_length(surface: Surface) -> int:
    """Return the number of digits in a pattern's bit string."""
    return surface.elements * surface.alphabet.binary_digits


def could_be_pattern(string: str, surface: Surface) -> bool:
    """Return whether a string has the length and the characters of some form."""
    return _apparent_form(tidy(string).lower(), surface) is not None


def _bit_places(surface: Surface, coding: PatternCoding) -> IntArray:
    places = np.arange(surface.alphabet.binary_digits, dtype=np.uint8)
    return places[::-1] if coding.bit_order == "msb" else places


def _hex_length(surface: Surface) -> int:
    return -(-bit_string_length(surface) // 4)


def _digits(text: str, form: str) -> str:
    prefix = "0x" if form == "hex" else "0b"
    if text.isalnum():
        return text.removeprefix(prefix)
    return "".join(token.removeprefix(prefix) for token in _TOKEN.findall(text.lstrip("#$")))


def _apparent_form(text: str, surface: Surface) -> str | None:
    bits, digits = _digits(text, "bits"), _digits(text, "hex")
    if len(bits) == bit_string_length(surface) and not bits.strip("01"):
        # For one-bit elements, "0 1 1 0" lists the states, so coding.states applies to it.
        separated = not text.isalnum() and len(_TOKEN.findall(text)) >= len(bits)
        return "list" if separated and surface.levels <= 2 else "bits"
    if len(_TOKEN.findall(text)) == surface.elements and not re.search("[a-z]", text):
        return "list"
    if len(digits) == _hex_length(surface) and not digits.strip("0123456789abcdef"):
        return "hex"
    if len(text) == surface.elements and text.isdecimal():
        return "list"
    return None


def _form_of(texts: Sequence[str], surface: Surface) -> str:
    """Return the form that most strings have. A string of another form is then an error."""
    votes = Counter(filter(None, (_apparent_form(text, surface) for text in texts[:1000])))
    if not votes:
        return "list" if len(_TOKEN.findall(texts[0] if texts else "")) > 2 else "bits"
    form = votes.most_common(1)[0][0]
    unbroken_list = form == "list" and surface.elements > 1 and texts[0].isdecimal()
    if form == "hex" or unbroken_list:
        # Strings that fit another surface just as well must not be read by their length alone.
        # Nor must ids such as 0042: among a few dozen real hex digits there is a letter.
        only = "01" if unbroken_list or sum(map(len, texts[:32])) < 32 else "0123456789"
        if not any(text.strip(only + " _") for text in texts):
            raise PatternError(
                f"the patterns have the length of {form} strings, but only digits up to "
                f"{only[-1]}; a bit string would have {bit_string_length(surface)}. "
                f"Check {SIZE_SETTINGS}, or set coding.form={form}."
            )
    return form


def _tokens(text: str, surface: Surface) -> list[str]:
    return list(text) if text.isdecimal() and surface.elements > 1 else _TOKEN.findall(text)


def _listed_states(
    text: str, state_of: dict[str, int], surface: Surface, coding: PatternCoding
) -> list[int]:
    tokens = _tokens(text, surface)
    if len(tokens) != surface.elements:
        raise _misfit(len(tokens), "states", surface)
    states = [state_of[token] for token in tokens]
    if -1 in states:
        raise PatternError(state_fault(tokens[states.index(-1)], surface, coding))
    return states


def _bit_string(text: str, surface: Surface, form: str, stated: bool) -> str:
    digits, size = _digits(text, form), bit_string_length(surface)
    alphabet, length = (
        ("01", size) if form == "bits" else ("0123456789abcdef", _hex_length(surface))
    )
    if form == "hex" and len(digits) == length + 1 and digits[0] == "0":
        # Controllers that take whole bytes pad with one more digit.
        digits = digits[length % 2 :]
    is_number = stated and text.startswith("0x") and text.isalnum() and 0 < len(digits) < length
    if digits.strip(alphabet) or (len(digits) != length and not is_number):
        raise _misfit(len(digits), "characters", surface)
    bits = digits if form == "bits" else f"{int(digits, 16):0{size}b}"
    if len(bits) > size:
        raise PatternError(f"needs more than {size} bits. Put the padding in front, as zeros.")
    return bits


def _misfit(found: int, unit: str, surface: Surface) -> PatternError:
    return PatternError(
        f"has the wrong length or digits: {found} {unit}, where a {surface_name(surface)} takes "
        f"{bit_string_length(surface)} bits, {_hex_length(surface)} hex digits or "
        f"{surface.elements} states. Correct it, or check coding.form, {SIZE_SETTINGS}. {_AS_TEXT}"
    )


def _lost_last_digits(texts: Sequence[str]) -> bool:
    return len(texts) >= 8 and all(
        len(text) > _SPREADSHEET_DIGITS + 1
        and text.isdecimal()
        and text[0] != "0"
        and not text[_SPREADSHEET_DIGITS:].strip("0")
        for text in texts
    )
