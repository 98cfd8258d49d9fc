"""Corrections that changed numbers, so that a run from before one is never continued across it.

A manifest states the revision of the results that its run began with. When a correction changes
numbers, raise `manifest.RESULTS_REVISION`, and say here which runs it touches.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from irslab.cli.settings.schema import Settings
from irslab.radio.channel.hops import is_curved
from irslab.site.ground import placed
from irslab.site.mapped import MappedSite
from irslab.site.mesh_scene import MeshScene
from irslab.study.cases import scaled_board
from irslab.study.deployment import Deployment
from irslab.tracing.imported_scene import ground_of

# What revision 3 corrected in every run of an experiment.
_EXPERIMENTS = {
    "design": "the fits and the verdict",
    "live": "the search and the verdict (+experiment=design still reads the run's log.csv)",
    "place": "the strength of diffracted paths",
    "site": "the strength of diffracted paths",
}


def stand_ins(defaults: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Return the values for settings that did not exist when a folder was written.

    They are the defaults, but for the way of guessing heights: `corrections_to_site` tells whether
    that makes a difference.
    """
    return {
        **defaults,
        "scene": {**defaults["scene"], "guessed_heights": settings.scene.guessed_heights},
    }


def corrections_to_experiment(settings: Settings, revision: int) -> Iterator[str]:
    """Yield the corrections since a revision that touch an experiment, whatever its settings."""
    if revision < 3 and settings.experiment in _EXPERIMENTS:
        yield _EXPERIMENTS[settings.experiment]


def corrections_to_site(deployment: Deployment, settings: Settings, revision: int) -> Iterator[str]:
    """Yield the corrections since a revision that change the results on a deployment."""
    if revision < 2:
        yield from _of_revision_2(deployment)
    if revision < 3:
        yield from _of_revision_3(deployment, settings)


def _of_revision_3(deployment: Deployment, settings: Settings) -> Iterator[str]:
    model, paths = deployment.model, deployment.paths
    if deployment.site and (deployment.tracer.diffraction or model.direct_path):
        yield "the paths with diffraction"
    surfaces = [deployment.surface]
    if settings.experiment == "efficiency":
        surfaces.append(scaled_board(paths.largest.carrier_hz))
    sets = [*paths.training.values(), *paths.evaluation.values()]
    if model.wavefront == "auto" and any(is_curved(*at, model) for at in product(sets, surfaces)):
        yield "the wavefront near the surface"


def _of_revision_2(deployment: Deployment) -> Iterator[str]:
    cell = deployment.surface.cell_wavelengths(deployment.paths.direct_sample.carrier_hz)
    if cell.max() > 0.5 and deployment.model.element_pattern == "cosine":
        yield "the gain of cells wider than half a wavelength"
    if deployment.radio.transmit_power_w != 1:
        yield "W-ALRA's penalty at powers other than 30 dBm"
    if (site := deployment.site) is None:
        return
    if isinstance(ground := ground_of(site), MeshScene):
        if placed(site, ground) != site:
            yield "the ground level of Mitsuba scenes"
        if ground.is_roofed(deployment.paths.largest.receivers_m).any():
            yield "the receivers that count as indoors"
    elif found := site.building_map():
        if found.source == "overture":
            yield "the reading of Overture's columns"
        if found != MappedSite.of(replace(site, guessed_heights="table")).building_map():
            yield "the guessing of heights"
