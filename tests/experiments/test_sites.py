"""Other places and other tracers, from the command line."""

import numpy as np
import pandas as pd
import pytest
from command import FEW_RAYS, refusal, succeed
from outputs_match import assert_figure_is, assert_table_is
from overpass import answer
from sketch import Sketch, box
from worlds import QUICK

import irslab
from irslab import LocalFrame
from irslab.cli.runs.manifest import read_manifest, write_manifest

SITE = ["+experiment=site", "scene=demo", "grids=3", *FEW_RAYS, "hydra.run.dir=."]
FIG4 = [
    "+experiment=fig4",
    "trials=2",
    "budgets=400",
    "grids=3",
    "methods=[walra,rms,ub]",
    "hydra.run.dir=.",
]


def gains(folder):
    return pd.read_csv(folder / "results.csv").groupby("method").gain_db.mean()


def test_the_site_experiment_gives_a_link_budget_and_the_buildings(tmp_path, sionna):
    radio = ["radio.carrier_hz=28e9", "radio.transmit_dbm=80", "channel.levels=rays"]
    done = succeed(tmp_path, *SITE, *radio, "site.check_heights=false")
    # At 28 GHz the surface is 4 cm wide, and gives less than bends round the buildings.
    assert "the direct link is stronger" in done.stdout
    assert "no path; with diffraction" in done.stdout
    assert "does not define medium_dry_ground at 28 GHz" in done.stderr
    buildings = pd.read_csv(tmp_path / "buildings.csv")
    assert list(buildings) == ["id", "height_m", "min_height_m", "height_source"]
    assert buildings.set_index("id").loc[101].tolist() == [20, 0, "tagged"]
    budget = pd.read_csv(tmp_path / "link_budget.csv").iloc[0]
    assert budget.snr_db == pytest.approx(80 + budget.random_gain_db + 120 - 21.07, abs=0.01)
    # A separate implementation gives −112.9 dB at 3.5 GHz, and in shadow the power falls as 1/f³.
    assert budget.direct_diffracted_db == pytest.approx(-112.9 - 30 * np.log10(28 / 3.5), abs=1)

    options = {"carrier_hz": 28e9, "radio": irslab.Radio(transmit_dbm=80), "tracer": QUICK}
    options["model"] = irslab.ChannelModel(levels="rays")
    deployment = irslab.deploy(irslab.builtin_site("demo"), grids=3, evaluation_points=0, **options)
    assert_table_is(tmp_path / "link_budget.csv", irslab.link_budget(deployment).table)
    assert_figure_is(tmp_path / "site.png", irslab.plot(deployment))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [("scene.irs.east_m=-5", "inside building 101"), ("scene.lat=-30 scene.lon=0.5", "swapped")],
)
def test_a_wrong_site_is_refused_but_still_drawn(tmp_path, settings, cause):
    message = refusal(tmp_path, *SITE, *settings.split())
    assert cause in message
    assert message.endswith("\nFigure: site.png\n")
    assert cause in (tmp_path / "diagnosis.txt").read_text()
    assert (tmp_path / "site.png").is_file()


def test_a_surface_that_faces_away_is_drawn_with_its_rays(tmp_path):
    facing_west = ["+experiment=site", "grids=2", "scene.irs.bearing_deg=270", "hydra.run.dir=."]
    assert "faces away" in refusal(tmp_path, *facing_west)
    assert pd.read_json(tmp_path / "site.json", typ="series").rays["BS to IRS"]


def test_a_folder_of_another_maps_results_is_refused_and_left_as_it_was(tmp_path):
    arguments = ["+experiment=site", "grids=1", "hydra.run.dir=."]
    succeed(tmp_path, *arguments, render=False)
    manifest = read_manifest(tmp_path)
    write_manifest(tmp_path, {**manifest, "inputs": {"map": "the hash of another map"}})
    (tmp_path / "buildings.csv").write_text("the buildings of another map")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert "the map differed" in refusal(tmp_path, *arguments)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_fetched_map_is_found_and_a_strong_direct_link_is_warned_of(tmp_path, server, sionna):
    frame = LocalFrame(12.5, 45.25)
    server.script = [
        answer(status=504),
        answer(Sketch(frame).way(1, box(-20, -9, -1, 9), {"building": "house"}).json().encode()),
    ]
    place = [f"scene.lat={frame.lat}", f"scene.lon={frame.lon}", "evaluation_points=10", *FEW_RAYS]
    assert "+experiment=fetch_map" in refusal(tmp_path, *FIG4, *place)
    fetch = ["+experiment=fetch_map", *place, f"fetch.url={server.url}", "fetch.wait_s=0"]
    assert "Stored 1 building" in succeed(tmp_path, *fetch).stdout
    assert "channel.direct_path=true" in succeed(tmp_path, *FIG4, *place, render=False).stderr
    site = ["+experiment=site", "grids=3", "site.check_heights=false"]
    looked = succeed(tmp_path, *site, *place, render=False).stderr
    assert looked.count("Every height in") == 1
    succeed(
        tmp_path, *FIG4, *place, "channel.direct_path=true", "hydra.run.dir=direct", render=False
    )
    assert gains(tmp_path / "direct").walra > gains(tmp_path).ub + 10
    assert "which exists" in refusal(tmp_path, *fetch, "scene.map=results.csv")


def test_imported_paths_are_recorded_and_their_training_receivers_are_drawn(tmp_path, clementi):
    irslab.write_path_table(tmp_path / "paths.csv", clementi)
    succeed(tmp_path, "+experiment=fig2", "scene.paths=paths.csv", "grids=2", "hydra.run.dir=.")
    trained = pd.read_json(tmp_path / "site.json", typ="series").receivers
    deployment = irslab.deploy(clementi, grids=2)
    assert np.array(trained) == pytest.approx(deployment.training[2].positions_m)
    assert "path file paths.csv" in (tmp_path / "manifest.json").read_text()


def test_insite_paths_get_a_link_budget(tmp_path, shared_data):
    folder = shared_data / "insite-factory"
    done = succeed(tmp_path, "+experiment=site", f"scene.paths={folder}", "hydra.run.dir=.")
    assert "280 receivers at 60 GHz; the IRS faces 180°" in done.stderr
    paths = irslab.read_insite(folder, carrier_hz=60e9, bearing_deg=180)
    budget = irslab.link_budget(irslab.deploy(paths, grids=[]))
    assert_table_is(tmp_path / "link_budget.csv", budget.table)
