"""Run folders of version 1, whose manifests hold no outcome. It is rebuilt from their files.

Nothing is written, so such a folder stays as its release left it.
"""

import json
import math
from collections import ChainMap
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any, cast

from irslab.cli.runs.store import blaming_the_files, load_outcome, stored_files
from irslab.cli.settings.schema import IrsSettings
from irslab.errors import InputError
from irslab.field.result import Headline, design_outcome
from irslab.field.verdict.findings import Verdict
from irslab.planning.findings import surfaces_outcome
from irslab.planning.search import Search
from irslab.report.site.view import SiteView
from irslab.report.sweep import sweep_outcome
from irslab.results import Outcome
from irslab.study.accuracy import accuracy_outcome
from irslab.study.claims.table import claims_outcome
from irslab.study.comparison import comparison_outcome
from irslab.study.coverage import Coverage
from irslab.study.efficiency import efficiency_outcome
from irslab.study.height_check import HeightCheck
from irslab.study.link_budget import LinkBudget

Manifest = dict[str, Any]
# The first release wrote no verdict.json, and its report.txt opens with one of these lines.
_VERDICTS = {
    "You can trust this design.": Verdict.TRUST,
    "Warning: use this design with caution, and measure it before you rely on it.": Verdict.CAUTION,
    "Warning: do not trust this design.": Verdict.DO_NOT_TRUST,
}


def open_stored(folder: Path, manifest: Manifest) -> tuple[Manifest, Outcome]:
    """Return a run of any version as one of the present. What cannot be read becomes a warning."""
    if manifest["format_version"] != 1:
        return manifest, load_outcome(folder, manifest)
    outputs, files = manifest["outputs"], stored_files(folder, manifest)
    outcome = Outcome(figures=[name[:-4] for name in outputs if name.endswith(".png")])
    for part in (*_PARTS.get(manifest["settings"]["experiment"], ()), _remarks):
        try:
            with blaming_the_files(folder):
                outcome += part(files, manifest)
        except InputError as error:
            outcome += Outcome(warnings=[f"Some findings could not be read. {error}"])
    wrote = f"This run wrote {', '.join(outputs) or 'no file into its folder'}."
    answer = outcome.answer or manifest.get("answer") or wrote
    tables = ChainMap[str, Any](dict(outcome.tables), cast("Any", files.tables))
    absent = {"results_revision": 1, "command": ["irslab", *manifest["overrides"]], "warnings": []}
    outcome = replace(outcome, answer=answer, tables=tables, documents=files.documents)
    return absent | manifest, outcome


def _remarks(files: Outcome, manifest: Manifest) -> Outcome:
    notes = list(manifest.get("notes", ()))
    if "site.json" in files.documents and manifest["status"] == "finished":
        notes.append(SiteView.of(files).note.replace("\n", " "))
    lost = "The irslab that made this run did not store the warnings that it printed."
    return Outcome(warnings=[lost] * ("warnings" not in manifest), notes=list(filter(None, notes)))


def _direct_path(manifest: Manifest) -> bool:
    return manifest["settings"]["channel"]["direct_path"]


def _within_db(manifest: Manifest) -> float:
    return manifest["settings"]["efficiency"]["within_db"]


def _still_known(kind: Any, values: dict[str, Any]) -> Any:
    """Return a dataclass of those stored values that are still among its fields."""
    return kind(**{each.name: values[each.name] for each in fields(kind) if each.name in values})


def _accuracy(files: Outcome, manifest: Manifest) -> Outcome:
    tables = files.tables["convergence.csv"], files.tables["errors.csv"]
    return accuracy_outcome(*tables, _direct_path(manifest))


def _comparison(files: Outcome, manifest: Manifest) -> Outcome:
    results = files.tables["results.csv"]
    return comparison_outcome(results, _direct_path(manifest), _within_db(manifest))


def _claims(files: Outcome, manifest: Manifest) -> Outcome:
    return claims_outcome(files.tables["claims.csv"])


def _efficiency(files: Outcome, manifest: Manifest) -> Outcome:
    if "cases.csv" in manifest["outputs"]:
        cases = files.tables["cases.csv"]
        return efficiency_outcome(cases, _direct_path(manifest), _within_db(manifest))
    # The first release tried one case.
    rows = files.tables["results.csv"]
    cases = rows.assign(case="as_deployed", readings=rows.measurements * (rows.method != "ub"))
    outcome = efficiency_outcome(cases, _direct_path(manifest), _within_db(manifest))
    return replace(outcome, exhibits=[replace(k, file="results.csv") for k in outcome.exhibits])


def _coverage(files: Outcome, manifest: Manifest) -> Outcome:
    outcome = Coverage(files.tables["coverage.csv"], manifest["settings"]["budgets"][0]).outcome
    # Before revision 3, the direct link had no rows of its own to be told by.
    if manifest.get("results_revision", 1) < 3 and _direct_path(manifest):
        answer = "The table gives each method's SNR over the region, with the direct link."
        return replace(outcome, answer=manifest.get("answer", answer), facts={"direct_path": True})
    return outcome


def _link_budget(files: Outcome, manifest: Manifest) -> Outcome:
    if manifest["status"] == "failed":
        return Outcome(
            "This site was refused.", manifest["error"].splitlines()[:1], figures=["site"]
        )
    (row,) = files.tables["link_budget.csv"].to_dict("records")
    return _still_known(LinkBudget, row).outcome


def _heights(files: Outcome, manifest: Manifest) -> Outcome:
    if "heights.csv" not in manifest["outputs"]:
        return Outcome()
    return HeightCheck(files.tables["heights.csv"], files.tables["check_heights.csv"]).outcome


def _placement(files: Outcome, manifest: Manifest) -> Outcome:
    mounts, sizes, cells = (files.tables[f"{k}.csv"] for k in ("placements", "sizes", "cells"))
    search = _still_known(Search, manifest["settings"]["place"])
    return surfaces_outcome(mounts, sizes, cells, search, manifest.get("why_no_more", ""))


def _sweep(files: Outcome, manifest: Manifest) -> Outcome:
    return sweep_outcome(files.tables["collected.csv"], files.tables["jobs.csv"], [])


def _design(files: Outcome, manifest: Manifest) -> Outcome:
    """Return a design from a log or a bench. Some of its findings are only in report.txt."""
    settings = manifest["settings"]
    is_live = settings["experiment"] == "live"
    is_simulated = is_live and settings["live"]["simulate"]
    # Its sentences have a line each, and go on in indented lines.
    sections = files.documents["report.txt"].strip().split("\n\n")
    first, second, *_, last = (each.replace("\n  ", " ").splitlines() for each in sections)
    opening, *reasons = first[is_simulated:]
    verdict = _VERDICTS[opening]
    headline = manifest.get("headline") or _headline(files, is_live).sentence(verdict)
    reasons = [each for each in reasons if each != headline]
    warnings, notes = ([], reasons) if verdict == Verdict.TRUST else (reasons, [])
    if "verdict.json" not in manifest["outputs"]:
        notes += second
    if is_live and "headline" not in manifest:
        notes.append("The random patterns were read at the start, so drift counts as gain.")

    surface = _still_known(IrsSettings, settings["irs"]).nominal()
    numbers = manifest.get("state_numbers", list(range(surface.levels)))
    written = files.tables["phases.csv"].to_numpy()[0, 1:]
    facts = {
        "surface": asdict(surface),
        "states": abs(written[:, None] - numbers).argmin(axis=1).tolist(),
        "state_numbers": numbers,
        "simulated": is_simulated,
    }
    tables = {k: files.tables[k] for k in ["locations.csv", *["comparison.csv"] * is_live]}
    return design_outcome(verdict, headline, warnings, notes + last, tables, facts)


def _headline(files: Outcome, is_live: bool) -> Headline:
    if is_live:
        levels = files.tables["comparison.csv"].set_index("location")
        gains_db = levels.power_db[levels.loaded] - levels.power_db[levels.pattern == "random"]
        return Headline(True, gains_db.mean())
    record = json.loads(files.documents.get("verdict.json", "{}"))
    gains_db = (record.get(name, math.nan) for name in ("gain_db", "gain_low_db", "gain_high_db"))
    return Headline(False, *gains_db)


_PARTS: dict[str, tuple[Callable[[Outcome, Manifest], Outcome], ...]] = {
    "fig3": (_accuracy,),
    "fig4": (_comparison,),
    "paper": (_claims, _comparison, _accuracy),
    "efficiency": (_efficiency,),
    "coverage": (_coverage,),
    "site": (_link_budget, _heights),
    "place": (_placement,),
    "design": (_design,),
    "live": (_design,),
    "collect": (_sweep,),
}
