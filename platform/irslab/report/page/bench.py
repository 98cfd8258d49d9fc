"""The pages of a design from a log, and from a run on a bench."""

import json
from typing import Any

from irslab.errors import InputError
from irslab.field.headline import Headline
from irslab.field.live.final import RANDOM
from irslab.field.live.findings import SIMULATED
from irslab.field.summary import VERDICT_SENTENCES, unwrap
from irslab.field.verdict import Verdict
from irslab.report.page.content import Content, StoredRun, Table, with_headings

_LOCATIONS = {
    "location": "Location",
    "predicted_gain_db": "Predicted gain (dB)",
    "held_out_error_db": "Held-out error (dB)",
    "spread_db": "Spread of readings (dB)",
    "patterns": "Patterns",
}
_COMPARISON = {
    "pattern": "Pattern",
    "power_db": "Level (dB)",
    "loaded": "Loaded",
    "readings": "Readings",
    "location": "Location",
}


def design_content(run: StoredRun) -> Content:
    """Return the page that opens with the verdict, the file to load and its predicted gain."""
    record = _verdict_record(run)
    gains_db = (
        record.get(name, float("nan")) for name in ("gain_db", "gain_low_db", "gain_high_db")
    )
    return _content(run, Headline(False, *gains_db))


def live_content(run: StoredRun) -> Content:
    """Return the page of a design, with what was measured at the end of the run."""
    levels = run.table("comparison.csv", list(_COMPARISON))
    loaded_db, random_db = (
        levels[rows].set_index("location").power_db
        for rows in (levels.loaded, levels.pattern == RANDOM)
    )
    content = _content(run, Headline(True, (loaded_db - random_db).mean()))
    note = "The design and the best pattern seen were read in turn, and the stronger stays loaded."
    if "headline" in run.manifest:
        title = "Measured at the end"
        note += " The random patterns were read after them."
    else:
        title = "Measured levels"
        note += " The random patterns were read at the start, so drift counts as gain."
    content.tables.insert(
        0, Table(title, with_headings(levels, _COMPARISON), "comparison.csv", note)
    )
    if run.text("report.txt").startswith(SIMULATED):
        content.answer = f"Simulated bench: {content.answer[:1].lower()}{content.answer[1:]}"
        content.warnings.insert(0, SIMULATED)
    return content


def _content(run: StoredRun, from_tables: Headline) -> Content:
    """Return what both pages have. `from_tables` serves for a run that stored no headline."""
    # report.txt opens with the verdict and its reasons, and ends with what was found in the log.
    sections = run.text("report.txt").removeprefix(f"{SIMULATED}\n").strip().split("\n\n")
    (sentence, *reasons), about_log = unwrap(sections[0]), unwrap(sections[-1])
    if (verdict := {text: k for k, text in VERDICT_SENTENCES.items()}.get(sentence)) is None:
        raise InputError(f"{run.folder / 'report.txt'} has no verdict. Run its job again.")
    headline = run.manifest.get("headline") or from_tables.sentence(verdict)
    reasons = [each for each in reasons if each != headline]
    answer = sentence.removeprefix("Warning: ").capitalize()
    locations = run.table("locations.csv", ["location"])
    if verdict != Verdict.DO_NOT_TRUST:
        answer += f" {headline}"
    if verdict == Verdict.DO_NOT_TRUST or from_tables.is_measured:
        locations = locations.drop(columns="predicted_gain_db", errors="ignore")
    note = (
        "The held-out error is that of readings which the model was not fitted to. A useful model "
        "keeps it well under the spread of the readings."
    )
    table = Table("Locations", with_headings(locations, _LOCATIONS), "locations.csv", note, 2)
    content = Content(answer, tables=[table])
    (content.notes if verdict == Verdict.TRUST else content.warnings).extend(reasons)
    # Without verdict.json, only the text of the first release has the predicted gain.
    is_first_release = not run.has("verdict.json") and "headline" not in run.manifest
    content.notes += unwrap(sections[1]) * is_first_release + about_log
    return content


def _verdict_record(run: StoredRun) -> dict[str, Any]:
    """Return verdict.json, which the first release did not write."""
    try:
        return dict(json.loads(run.text("verdict.json"))) if run.has("verdict.json") else {}
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{run.folder / 'verdict.json'} is damaged. Run its job again.") from error
