"""The pages of a design from a log, and from a run on a bench."""

import json
import math
from typing import Any

from irslab.errors import InputError
from irslab.field.summary import VERDICT_SENTENCES, unwrap
from irslab.field.verdict import Verdict
from irslab.live.final import RANDOM
from irslab.live.findings import SIMULATED
from irslab.report.page.content import Content, StoredRun, Table, with_headings

_LOCATIONS = {
    "location": "Location",
    "patterns": "Patterns",
    "predicted_gain_db": "Predicted gain (dB)",
    "held_out_error_db": "Held-out error (dB)",
    "spread_db": "Spread of readings (dB)",
}
_COMPARISON = {
    "pattern": "Pattern",
    "location": "Location",
    "power_db": "Power (dB)",
    "readings": "Readings",
    "loaded": "Loaded",
}


def design_content(run: StoredRun, measured_gain: str = "") -> Content:
    """Return the page that opens with the verdict, and with the measured or predicted gain."""
    # report.txt opens with the verdict and its reasons, and ends with what was found in the log.
    sections = run.text("report.txt").removeprefix(f"{SIMULATED}\n").strip().split("\n\n")
    (sentence, *reasons), about_log = unwrap(sections[0]), unwrap(sections[-1])
    if sentence not in VERDICT_SENTENCES.values():
        raise InputError(f"{run.folder / 'report.txt'} has no verdict. Run its job again.")
    verdict = sentence.removeprefix("Warning: ")
    answer = verdict[:1].upper() + verdict[1:]
    if sentence != VERDICT_SENTENCES[Verdict.DO_NOT_TRUST]:
        answer += measured_gain or _predicted_gain(_verdict_record(run))
    note = (
        "The held-out error is that of readings which the model was not fitted to. A useful model "
        "keeps it well under the spread of the readings."
    )
    locations = with_headings(run.table("locations.csv", ["location"]), _LOCATIONS)
    content = Content(answer, tables=[Table("Locations", locations, "locations.csv", note, 2)])
    is_trusted = sentence == VERDICT_SENTENCES[Verdict.TRUST]
    (content.notes if is_trusted else content.warnings).extend(reasons)
    # Without verdict.json, only the text has the predicted gain.
    content.notes += about_log if run.has("verdict.json") else unwrap(sections[1]) + about_log
    return content


def live_content(run: StoredRun) -> Content:
    """Return the page of a design, with what was measured at the end of the run."""
    levels = run.table("comparison.csv", list(_COMPARISON))
    loaded_db, random_db = (
        levels[rows].set_index("location").power_db
        for rows in (levels.loaded, levels.pattern == RANDOM)
    )
    gain_db = (loaded_db - random_db).mean()
    gain = f" The loaded pattern measured about {gain_db:z.0f} dB over a few random ones."
    content = design_content(run, gain if math.isfinite(gain_db) else "")
    measured = with_headings(levels, _COMPARISON)
    note = "The design and the best pattern seen were read in turn, and the stronger stays loaded."
    content.tables.insert(0, Table("Measured at the end", measured, "comparison.csv", note, 2))
    if run.text("report.txt").startswith(SIMULATED):
        content.answer = f"Simulated bench: {content.answer[:1].lower()}{content.answer[1:]}"
        content.warnings.insert(0, SIMULATED)
    return content


def _verdict_record(run: StoredRun) -> dict[str, Any]:
    """Return verdict.json, which the first release did not write."""
    try:
        return dict(json.loads(run.text("verdict.json"))) if run.has("verdict.json") else {}
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{run.folder / 'verdict.json'} is damaged. Run its job again.") from error


def _predicted_gain(record: dict[str, Any]) -> str:
    if "gain_db" not in record:
        return ""
    return (
        " It is predicted to give {gain_db:z.1f} dB over the mean reading (90% interval: "
        "{gain_low_db:z.1f} to {gain_high_db:z.1f} dB)."
    ).format(**record)
