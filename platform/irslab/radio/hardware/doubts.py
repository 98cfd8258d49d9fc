"""What a log's patterns show of the hardware that the settings did not declare."""

from dataclasses import dataclass

import numpy as np

from irslab.arrays import BoolArray, ComplexArray, IntArray
from irslab.radio.hardware.surface import Surface
from irslab.radio.hardware.wiring import Wiring
from irslab.text import listing

# A restriction matters if it leaves less than this share of the field, a loss of 0.5 dB.
_HARMLESS_SHARE = 10 ** (-0.5 / 20)
_MOST_NAMED = 6


@dataclass(frozen=True)
class WiringDoubt:
    """A restriction that the patterns put on the design, although the settings do not.

    Attributes:
        text: Sentences that name the elements or states, and the remedy.
        matters: Whether it could cost over about 0.5 dB against the declared hardware.
    """

    text: str
    matters: bool


def wiring_doubts(surface: Surface, observed: Wiring) -> list[WiringDoubt]:
    """Return how the wiring from `Wiring.seen_in` is narrower than the surface's own."""
    doubts = (
        _of_held(surface, observed),
        _of_ties(surface, observed),
        _of_states(surface, observed),
    )
    return [doubt for doubt in doubts if doubt]


def _of_held(surface: Surface, observed: Wiring) -> WiringDoubt | None:
    held = observed.held
    if not held.any():
        return None
    one = held.sum() == 1
    count, they, were = (
        ("One element", "it", "was") if one else (f"{held.sum():,} elements", "they", "were")
    )
    return WiringDoubt(
        f"{count} never switched ({_name_elements(surface, held)}), so the design leaves "
        f"{'it' if one else 'them'} as {they} {were}. If {they} can switch, measure patterns in "
        f"which {they} {'does' if one else 'do'}, such as those of +experiment=plan.",
        bool(1 - held.mean() < _HARMLESS_SHARE),
    )


def _of_ties(surface: Surface, observed: Wiring) -> WiringDoubt | None:
    declared = surface.wiring
    of_declared = observed.control_of[declared.first_elements]
    sizes = np.bincount(of_declared[of_declared >= 0], minlength=observed.controls)
    tied = np.flatnonzero(sizes > 1)
    if not len(tied):
        return None
    # Fields with unrelated phases add in power, so g tied controls give √g in place of g.
    share = 1 - np.sum(sizes - np.sqrt(sizes)) / declared.controls
    if block := _regular_block(surface, observed):
        rows, cols = block
        shape = {(surface.rows, 1): "columns", (1, surface.cols): "rows"}.get(
            block, f"blocks of {rows}×{cols}"
        )
        text = (
            f"The elements always switched together in {shape}, so the design keeps those whole. "
            f"If the surface is wired so, set irs.group_rows={rows} irs.group_cols={cols}. If not, "
        )
    else:
        sets = [_name_elements(surface, observed.control_of == each) for each in tied[:3]]
        more = f", and {len(tied) - 3:,} more sets" if len(tied) > 3 else ""
        text = (
            f"Some elements were in the same state in every pattern ({'), ('.join(sets)}){more}, "
            "so the design keeps them together. Unless they share a wire, "
        )
    text += "measure more patterns in which they differ, such as those of +experiment=plan."
    return WiringDoubt(text, bool(share < _HARMLESS_SHARE))


def _regular_block(surface: Surface, observed: Wiring) -> tuple[int, int] | None:
    """Return the largest block that no pattern splits, if it explains most of the ties."""
    # Held elements count as wired together where they are in the same state.
    labels = np.where(observed.held, -1 - observed.held_states, observed.control_of)
    grid = labels.reshape(surface.panels, surface.rows, surface.cols)
    rows, cols = _block_side(np.moveaxis(grid, 1, 0)), _block_side(np.moveaxis(grid, 2, 0))
    blocks = np.sum(~observed.held) // (rows * cols)
    declared = (rows, cols) == (surface.group_rows, surface.group_cols)
    return (rows, cols) if not declared and observed.controls > 0.75 * blocks else None


def _block_side(lines: IntArray) -> int:
    """Return the largest size of block within which the lines along the first axis are equal."""
    changes = 1 + np.flatnonzero(np.diff(lines, axis=0).any(axis=(1, 2)))
    return int(np.gcd.reduce([len(lines), *changes]))


def _of_states(surface: Surface, observed: Wiring) -> WiringDoubt | None:
    usable, reflections = observed.usable_states, surface.alphabet.reflections
    if usable.all() or not observed.controls:
        return None
    missing, seen = np.flatnonzero(~usable), np.flatnonzero(usable)
    hints = []
    if np.array_equal(seen, np.arange(1, len(seen) + 1)):
        hints.append("If the log counts states from 1, set coding.first_state=1.")
    count = len(seen)
    ideal = f"irs.bits={count.bit_length() - 1}, or " if count.bit_count() == 1 else ""
    hints.append(
        f"If the elements have only {count} states, set {ideal}irs.states_deg to their phases."
    )
    return WiringDoubt(
        f"No element switched to {_name_numbers('state', missing)} of the {surface.levels} "
        f"declared (counted from 0), so the design uses only {_name_numbers('state', seen)}. "
        f"{' '.join(hints)} Otherwise measure patterns with every state.",
        _perimeter(reflections[usable]) < _HARMLESS_SHARE * _perimeter(reflections),
    )


def _perimeter(reflections: ComplexArray) -> float:
    """Return the length round the convex hull, by Cauchy's formula.

    It is 2π times the field that an element adds in its best state, on average over its phase.
    """
    directions = np.exp(2j * np.pi * np.arange(720) / 720)
    return float(2 * np.pi * (directions[:, None] * reflections).real.max(axis=1).mean())


def _name_elements(surface: Surface, chosen: BoolArray) -> str:
    """Name elements by panel, row and column, all counted from 1, as in "row 4"."""
    names = []
    for panel, grid in enumerate(chosen.reshape(surface.panels, surface.rows, surface.cols), 1):
        start = [f"panel {panel}"] if surface.panels > 1 else []
        # Rows in which the same columns are chosen are named together.
        rows_of: dict[bytes, list[int]] = {}
        for row in np.flatnonzero(grid.any(axis=1)):
            rows_of.setdefault(grid[row].tobytes(), []).append(int(row))
        for rows in rows_of.values():
            cols = np.flatnonzero(grid[rows[0]])
            words = [
                _name_numbers(noun, np.add(numbers, 1))
                for noun, numbers, size in (
                    ("row", rows, surface.rows),
                    ("column", cols, surface.cols),
                )
                if len(numbers) < size
            ]
            names.append(", ".join(start + words) or "the whole surface")
    return "; ".join(names[:_MOST_NAMED]) + ("; and others" if len(names) > _MOST_NAMED else "")


def _name_numbers(noun: str, numbers: IntArray) -> str:
    """Name rising numbers, as in "rows 1 to 3 and 7"."""
    parts: list[str] = []
    for run in np.split(numbers, 1 + np.flatnonzero(np.diff(numbers) > 1)):
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    if len(parts) > _MOST_NAMED:
        parts[_MOST_NAMED:] = ["others"]
    return f"{noun}{'s' if len(numbers) > 1 else ''} {listing(parts)}"
