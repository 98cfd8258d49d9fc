"""Patterns as the bit strings, hex strings and lists that controllers take.

A string lists the elements panel by panel in `element_order`, each as b bits in `bit_order`. Hex is
that bit string read as one number, so zero bits are put in front until it fills whole digits.
"""

import re
from collections.abc import Sequence

import numpy as np

from irslab.arrays import IntArray
from irslab.logs.patterns.coding import PatternCoding, PatternError, cell_numbers, numbered_states
from irslab.radio.hardware.surface import Surface
from irslab.text import tidy, words

SIZE_SETTINGS = "irs.rows, irs.cols, irs.panels and irs.bits"

_TOKEN = re.compile(r"[^\s,;:|/_\[\](){}]+")
_HEX_DIGITS = np.frombuffer(b"0123456789ABCDEF", dtype=np.uint8)
# A spreadsheet keeps 15 digits of a number.
_ROUNDED = re.compile(r"[1-9]\d{14}00+")
_AS_TEXT = "A spreadsheet drops leading zeros and last digits, unless the column is text."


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
    texts = [tidy(string).lower() for string in strings]
    # A column that is called hex is hex, even if its strings happen to hold no letter.
    form = "hex" if coding.form == "auto" and "hex" in words(name) else coding.form
    length, is_stated = _hex_length(surface), coding.form == "hex"
    texts = [_padded(t, length, is_stated) if form == "hex" or "0x" in t else t for t in texts]
    form = _form_of(texts[:1000], surface) if form == "auto" else form
    read = []
    for index, text in enumerate(texts):
        if not (symbols := _READERS[form](text, surface)):
            raise PatternError(
                f"the pattern '{tidy(strings[index])[:40]}' has the wrong length or digits. It has "
                f"{len(text)} characters, and a {surface_name(surface)} takes "
                f"{bit_string_length(surface)} bits, {_hex_length(surface)} hex digits with any "
                f"padding in front, or {surface.elements} states. Correct it, or check "
                f"coding.form, {SIZE_SETTINGS}. {_AS_TEXT}",
                index,
            )
        read.append(symbols)
    if len(texts) >= 8 and all(map(_ROUNDED.fullmatch, texts)):
        raise PatternError(f"every pattern ends in zeros after 15 digits. {_AS_TEXT}")
    if form == "list":
        tokens = list({token for text in read for token in text.split()})
        number_of = dict(zip(tokens, cell_numbers(tokens), strict=True))
        numbers = np.fromiter((number_of[t] for text in read for t in text.split()), np.float32)
        listed, coding = numbered_states(numbers.reshape(len(read), -1), surface, coding)
    else:
        bits = np.frombuffer("".join(read).encode(), dtype=np.uint8) & 1
        weights = 1 << _bit_places(surface, coding)
        numbers = bits.reshape(len(read), surface.elements, -1) @ weights
        listed, _ = numbered_states(numbers, surface, PatternCoding(first_state=0))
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
    return any(read(tidy(string).lower(), surface) for read in _READERS.values())


def _bit_places(surface: Surface, coding: PatternCoding) -> IntArray:
    places = np.arange(surface.alphabet.binary_digits, dtype=np.uint8)
    return places[::-1] if coding.bit_order == "msb" else places


def _hex_length(surface: Surface) -> int:
    return -(-bit_string_length(surface) // 4)


def _digits(text: str, prefix: str) -> str:
    tokens = [text] if text.isalnum() else _TOKEN.findall(text.lstrip("#$"))
    return "".join(token.removeprefix(prefix) for token in tokens)


def _read_bits(text: str, surface: Surface) -> str:
    digits = _digits(text, "0b")
    return digits if len(digits) == bit_string_length(surface) and not digits.strip("01") else ""


def _padded(text: str, length: int, is_stated: bool) -> str:
    """Return hex without the digit that fills a byte, and with the zeros that 0x may leave out."""
    digits = _digits(text, "0x")
    if len(digits) == length + 1 and length % 2:
        return "0x" + digits.removeprefix("0")
    return digits.zfill(length) if is_stated and re.fullmatch(r"0x\w+", text) else text


def _read_hex(text: str, surface: Surface) -> str:
    digits = _digits(text, "0x")
    if len(digits) != _hex_length(surface) or digits.strip("0123456789abcdef"):
        return ""
    return _read_bits(f"{int(digits, 16):0{bit_string_length(surface)}b}", surface)


def _read_list(text: str, surface: Surface) -> str:
    tokens = list(text) if text.isdecimal() and surface.elements > 1 else _TOKEN.findall(text)
    return " ".join(tokens) * (len(tokens) == surface.elements)


# Each returns a string's bits, or its states with blanks between them; "" if it has another form.
_READERS = {"bits": _read_bits, "hex": _read_hex, "list": _read_list}


def _form_of(texts: Sequence[str], surface: Surface) -> str:
    """Return the form that most strings have. A string of another form is then an error."""
    fits = {form: sum(bool(read(t, surface)) for t in texts) for form, read in _READERS.items()}
    is_spaced = not texts[0].isalnum()
    if is_spaced and not re.search("[a-fx]", "".join(texts)):
        # For one-bit elements, "0 1 1 0" lists the states, so coding.states applies to it.
        order = ["list", "bits", "hex"] if surface.levels <= 2 else ["bits", "list", "hex"]
    else:
        order = ["bits", "hex", "list"]
    form = max(order, key=fits.__getitem__)
    if form == "hex" or (form == "list" and not is_spaced and surface.elements > 1):
        # Strings that fit another surface just as well must not be read by their length alone.
        # Nor must ids such as 0042: among a few dozen real hex digits there is a letter.
        only = "01" if form == "list" or sum(map(len, texts[:32])) < 32 else "0123456789"
        if not any(text.strip(only + " _") for text in texts):
            raise PatternError(
                f"the patterns have the length of {form} strings, but only digits up to "
                f"{only[-1]}; a bit string would have {bit_string_length(surface)}. "
                f"Check {SIZE_SETTINGS}, or set coding.form={form}."
            )
    return form
