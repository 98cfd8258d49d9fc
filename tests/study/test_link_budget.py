from dataclasses import replace

import numpy as np
import pytest
from worlds import QUICK, C, db, free_space

import irslab
from irslab import deploy, link_budget

RAYS = irslab.ChannelModel(levels="rays")


def test_a_free_space_link_budget_follows_friis_and_the_flat_plate():
    model = irslab.ChannelModel(bs_pattern="isotropic")
    paths = free_space(bs=(80, 60, 0), receiver=(30, -40, 0))
    budget = link_budget(deploy(paths, grids=[], model=model))
    wavelength = C / 1.4e9
    plate = (16 * wavelength**2) ** 2 * 0.8 * 0.6 / (4 * np.pi * 100 * 50) ** 2
    assert budget.steered_gain_db == pytest.approx(db(plate))
    assert budget.random_gain_db == pytest.approx(db(plate / 64))
    assert budget.direct_gain_db == pytest.approx(
        2 * db(wavelength / 4 / np.pi / np.hypot(50, 100))
    )
    assert "the direct link is stronger" in budget.verdict
    assert budget.added_db == pytest.approx(db(1 + plate / 10 ** (budget.direct_gain_db / 10)))
    assert budget.table.iloc[0].to_dict() == pytest.approx(vars(budget), nan_ok=True)


def test_clementis_surface_is_judged_against_the_diffracted_direct_link(deployment):
    budget = link_budget(replace(deployment, model=RAYS))
    assert budget.direct_gain_db == -np.inf
    assert budget.direct_diffracted_db == pytest.approx(-112.5, abs=0.2)
    assert 3 < budget.added_db < 4
    assert any("channel.direct_path=true" in each for each in budget.outcome.warnings)
    # A 4×4 surface has 12 dB less gain, which only the diffracted link shows to be too little.
    small = irslab.deploy(irslab.builtin_site(), irslab.Surface(4, 4), grids=3, model=RAYS)
    assert "the direct link is stronger" in link_budget(small).verdict


def test_without_a_map_clementi_has_street_levels_between_its_rays_and_tr_38901(deployment):
    street, rays = link_budget(deployment), link_budget(replace(deployment, model=RAYS))
    # The region is 230 m from the BS, 23° off the boresight of its 8 dBi.
    textbook_db = 8 - 12 * (23 / 65) ** 2 - (13.54 + 39.08 * np.log10(230) + 20 * np.log10(1.4))
    assert rays.direct_diffracted_db + 5 < street.direct_diffracted_db < textbook_db
    assert street.steered_gain_db < rays.steered_gain_db
    assert (street.direct_sd_db, np.isnan(rays.direct_sd_db)) == (8, True)


def test_asking_for_the_direct_link_brings_its_diffraction():
    model = replace(RAYS, direct_path=True)
    deployment = deploy(irslab.builtin_site(), grids=[3, 10], model=model)
    budget = link_budget(deployment)
    assert budget.direct_gain_db == budget.direct_diffracted_db == pytest.approx(-112.5, abs=0.2)
    assert "would dominate" not in budget.report
    # In the channels, paths that share a tap interfere, and the ground's echo takes some away.
    for channels in (deployment.training[10], deployment.evaluation[3]):
        direct = channels.mean_autocorrelation()[-1, -1].real
        assert -3 < db(direct) - budget.direct_gain_db < 0


def test_a_deployment_carries_the_direct_link_and_the_model_alone_decides_if_it_counts(deployment):
    model = irslab.ChannelModel(direct_path=True)
    asked = deploy(irslab.builtin_site(), grids=3, evaluation_points=0, model=model)
    changed = replace(deployment, model=model)
    assert (deployment.training[3].columns, changed.training[3].columns) == (64, 65)
    np.testing.assert_array_equal(changed.training[3].taps(), asked.training[3].taps())
    assert link_budget(changed).added_db == link_budget(deployment).added_db


@pytest.mark.parametrize(
    "change",
    [
        {"site": irslab.builtin_site("demo")},
        {"imperfections": irslab.Imperfections(bearing_error_deg=5)},
    ],
)
def test_what_needs_other_paths_cannot_be_replaced_in_a_deployment(deployment, change):
    with pytest.raises(irslab.SettingError, match="deploy again"):
        replace(deployment, **change)


def test_exported_paths_give_the_link_budget_of_their_site(deployment, tmp_path):
    paths = deployment.paths.training[3]
    irslab.write_path_table(tmp_path / "paths.csv", paths)
    imported = link_budget(deploy(irslab.read_path_table(tmp_path / "paths.csv"), grids=[]))
    traced = link_budget(deploy(irslab.builtin_site(), grids=3, evaluation_points=0, model=RAYS))
    assert vars(imported) == pytest.approx(vars(traced), abs=0.01, nan_ok=True)


def test_diffuse_paths_of_the_direct_link_are_in_the_budget_though_not_in_the_channels(sionna):
    site, tracer = irslab.builtin_site("demo"), replace(QUICK, bs_rays=20_000, scattering=0.3)
    deployment = deploy(site, grids=1, evaluation_points=0, tracer=tracer)
    assert deployment.paths.largest.direct is None
    budget = link_budget(deployment)
    # No specular path reaches the square, so only diffuse ones can give it a level without edges.
    assert -np.inf < budget.direct_gain_db < budget.direct_diffracted_db


def test_a_blocked_direct_link_is_told_from_an_unknown_one(deployment):
    assert link_budget(deployment).direct_gain_db == -np.inf
    unknown = link_budget(deploy(replace(free_space(), direct=None), grids=[]))
    assert np.isnan([unknown.direct_gain_db, unknown.added_db]).all()
    assert unknown.verdict == "This site works."


@pytest.mark.parametrize(("transmit_dbm", "lost"), [(30, False), (0, True)])
def test_readings_that_are_lost_in_noise_are_warned_of(caplog, transmit_dbm, lost):
    radio = irslab.Radio(transmit_dbm=transmit_dbm)
    deployment = deploy(irslab.builtin_site(), grids=3, evaluation_points=0, radio=radio)
    assert ("lost in noise" in caplog.text) == lost
    assert ("lost in noise" in link_budget(deployment).verdict) == lost
