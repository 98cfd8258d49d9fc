"""The factor that each control adds wherever the receiver is, with its doubt, and its file."""

import json
from dataclasses import dataclass, field
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from annotated_types import Interval

from irslab.arguments import Checked, Count, as_array, as_real_array, check
from irslab.arrays import ComplexArray, FloatArray
from irslab.errors import InputError, SettingError
from irslab.radio.hardware.surface import Surface
from irslab.results import Outcome

FILE_NAME = "learned.json"
_FORMAT, _FORMAT_VERSION = "irslab learned surface", 1
MOST_DIRECTIONS = 256
_AFRESH = "Give the learned.json that a run wrote for this surface, or go without."


class Layout(NamedTuple):
    """What two surfaces must share for the factors of one to mean anything on the other."""

    panels: int
    rows: int
    cols: int
    group_rows: int
    group_cols: int
    levels: int

    @classmethod
    def of(cls, surface: Surface) -> Self:
        """Return a surface's layout."""
        return cls(*(getattr(surface, name) for name in cls._fields))

    @property
    def grid(self) -> tuple[int, int]:
        """The controls down all panels, and across."""
        return self.panels * self.rows // self.group_rows, self.cols // self.group_cols

    def __str__(self) -> str:
        size = f"{self.panels}×" * (self.panels > 1) + f"{self.rows}×{self.cols}"
        blocks = f" in blocks of {self.group_rows}×{self.group_cols}"
        is_grouped = self.group_rows * self.group_cols > 1
        return f"{size} elements of {self.levels} states{blocks * is_grouped}"


@dataclass(frozen=True, eq=False)
class Learned(Checked):
    """The elements' offsets times the BS's hop, as far as readings have shown them.

    A phase ramp across the surface looks like a move of the receiver, so the factors hold the ramp
    of the first place, and are no calibration table. With two states they may be conjugated.

    Attributes:
        layout: The size, the blocks and the number of states of the surface.
        factors: A complex factor for each control, row by row.
        doubt_deg: The likely error of their phases, as a standard deviation. It counts the places'
            own multipath, which they cannot be told from.
        directions: Where the places lay, as seen from the first: the phase step in turns from row
            to row and from column to column, shape (places, 2).
    """

    how_to_get: ClassVar[str] = (
        "Read one with irslab.read_learned, or take a result's .learned, which is None if its "
        "readings were too few."
    )

    layout: Layout
    factors: ComplexArray = field(repr=False)
    doubt_deg: Annotated[float, Interval(gt=0, le=180)]
    directions: FloatArray = field(repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        factors = as_array("factors", self.factors).astype(complex)
        directions = as_real_array("directions", self.directions)
        count, size = int(np.prod(self.layout.grid)), np.abs(factors).max(initial=0)
        if factors.shape != (count,) or not 1e-9 < size < 1e9:
            raise SettingError(f"factors must be {count} finite numbers near 1, one a control.")
        is_listed = directions.shape[1:] == (2,) and 0 < len(directions) <= MOST_DIRECTIONS
        if not (is_listed and np.isfinite(directions).all()):
            raise SettingError(f"directions must be 1 to {MOST_DIRECTIONS} pairs of numbers.")
        object.__setattr__(self, "factors", factors / np.sqrt(np.mean(np.abs(factors) ** 2)))
        object.__setattr__(self, "directions", directions)

    @property
    def variance(self) -> float:
        """The doubt as a variance, in square radians."""
        return float(np.radians(self.doubt_deg) ** 2)

    def check_fits(self, surface: Surface) -> None:
        """Refuse a surface of another layout."""
        if (layout := Layout.of(surface)) != self.layout:
            raise SettingError(
                f"learned is for {self.layout}, but this surface has {layout}. Correct the irs.* "
                "settings, or leave learned out."
            )

    def to_json(self) -> str:
        """Return the text of learned.json."""
        record = {
            "format": _FORMAT,
            "format_version": _FORMAT_VERSION,
            "layout": self.layout._asdict(),
            "doubt_deg": round(self.doubt_deg, 2),
            "amplitudes": np.abs(self.factors).round(3).tolist(),
            "phases_deg": np.angle(self.factors, deg=True).round(1).tolist(),
            "directions": self.directions.round(4).tolist(),
        }
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @classmethod
    def from_json(cls, text: str, source: str = "The text") -> Self:
        """Return what `to_json` wrote. `source` names it in messages."""
        try:
            record = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{source} is not JSON ({error}). {_AFRESH}") from None
        if not isinstance(record, dict) or record.get("format") != _FORMAT:
            raise InputError(f"{source} is not a learned surface. {_AFRESH}")
        try:
            if check("format_version", record["format_version"], Count) > _FORMAT_VERSION:
                raise InputError(f"{source} was written by a later release. Upgrade irslab.")
            layout = Layout(*(check(key, record["layout"][key], Count) for key in Layout._fields))
            sizes, phases = (as_real_array(k, record[k]) for k in ("amplitudes", "phases_deg"))
            if sizes.shape != phases.shape or not np.isfinite([sizes, phases]).all():
                raise SettingError("Each control needs a finite amplitude and phase.")
            factors = sizes * np.exp(1j * np.radians(phases))
            return cls(layout, factors, record["doubt_deg"], record["directions"])
        except (KeyError, TypeError, SettingError) as error:
            cause = f"It lacks {error}." if isinstance(error, KeyError) else str(error)
            raise InputError(f"{source} is damaged. {cause.rstrip('.')}. {_AFRESH}") from None


def stored(learned: Learned | None) -> Outcome:
    """Return the file of a run that has learned something, with a note on it."""
    if learned is None:
        return Outcome()
    note = (
        f"{FILE_NAME} has the surface's offsets, with a doubt of {learned.doubt_deg:.0f}°. Start a "
        "run at another place from it with learned=FILE."
    )
    return Outcome(notes=[note], documents={FILE_NAME: learned.to_json()})
