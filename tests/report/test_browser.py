"""report.html in Chromium, offline: it asks for nothing, it draws, and text stays text."""

import io
import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from command import succeed
from matplotlib.image import imread
from pages import MARKUP, copy_sample
from playwright.sync_api import sync_playwright

from irslab.cli.runs.tables import read_table, write_table

pytestmark = pytest.mark.xdist_group("browser")

HINT = "The tests of report.html need Chromium: apt install chromium."
FLAGS = [
    # Without a GPU, WebGL is drawn in software.
    "--enable-unsafe-swiftshader",
    # The browser's own services must not reach the network either.
    *("--disable-background-networking", "--disable-component-update", "--no-pings"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PHONE = {"width": 360, "height": 740}
SCENE = "document.getElementById('scene')"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(HINT)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@contextmanager
def opened(browser, folder, **options):
    """Yield a page, and fail if it made a request, logged an error or opened a dialog."""
    address, faults = (folder / "report.html").as_uri(), []
    with browser.new_context(offline=True, **{"viewport": PHONE} | options) as context:
        page = context.new_page()
        own = (address, "data:")
        page.on("request", lambda each: each.url.startswith(own) or faults.append(each.url))
        page.on("console", lambda each: each.type == "error" and faults.append(each.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        yield page
    assert faults == []


def picture(page):
    """Return the view's pixels, once it is drawn."""
    page.wait_for_selector("#scene .annotation-text")
    return np.rint(255 * imread(io.BytesIO(page.locator("#scene canvas").screenshot()))[..., :3])


def traces(page):
    return page.evaluate(f"{SCENE}._fullData.filter(t => t.visible).map(t => t.name)")


@pytest.fixture(scope="module")
def placed(tmp_path_factory):
    folder = copy_sample("place_v1", tmp_path_factory.mktemp("place"))
    mounts = read_table(folder / "placements.csv")
    write_table(folder / "placements.csv", mounts.assign(mount=MARKUP))
    succeed(folder, "+experiment=redraw", "run=.")
    return folder


def test_a_placement_draws_turns_and_zooms(browser, placed):
    with opened(browser, placed) as page:
        first = picture(page)
        assert {"Coverage", "Ground", "Buildings", "Region", "Devices"} <= set(traces(page))
        # The middle of the view holds the colours of the coverage, not white or grey.
        height, width, _ = first.shape
        middle = first[height // 3 : 2 * height // 3, width // 4 : 3 * width // 4]
        assert (np.ptp(middle, axis=2) > 60).mean() > 0.2
        box = page.locator("#scene canvas").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        eyes = [page.evaluate(eye := f"{SCENE}._fullLayout.scene._scene.getCamera().eye")]
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 80, y, steps=3)
        page.mouse.up()
        page.wait_for_function(f"() => Math.abs({eye}.x - {eyes[0]['x']}) > 0.2")
        assert (picture(page) != first).any(axis=2).mean() > 0.1
        distance = f"Math.hypot(...Object.values({eye}))"
        before = page.evaluate(distance)
        page.mouse.wheel(0, -400)
        page.wait_for_function(f"() => {distance} < 0.95 * {before}")


def test_a_label_with_markup_shows_as_typed_in_the_text_and_on_hover(browser, placed):
    with opened(browser, placed, viewport={"width": 900, "height": 700}) as page:
        assert MARKUP in page.inner_text("#answer")
        assert MARKUP in page.inner_text("#tables")
        picture(page)
        page.locator("#scene .annotation-text-g").nth(1).hover(force=True)
        page.wait_for_selector("#scene .hovertext")
        assert page.text_content("#scene .hovertext") == f"Mount 1: {MARKUP}"
        # Plotly finds what is under the mouse a frame late, so the mouse keeps moving.
        box = page.locator("#scene canvas").bounding_box()
        label = page.locator("#scene .hovertext", has_text="With the surface")
        for step in range(200):
            page.mouse.move(
                box["x"] + 0.36 * box["width"] + step % 2, box["y"] + 0.53 * box["height"]
            )
            page.wait_for_timeout(100)
            if found := label.all_text_contents():
                break
        cells_db = read_table(placed / "cells.csv").after_db
        assert found in [[f"With the surface: {each:.1f} dB"] for each in cells_db]


def test_without_scripts_a_phone_shows_all_but_the_view(browser, placed):
    with opened(browser, placed, java_script_enabled=False) as page:
        assert page.is_visible("#answer")
        assert "The 3-D view needs scripts" in page.inner_text("#figures")
        assert not page.is_visible("#scene")
        images = page.locator("img").all()
        assert [each.bounding_box()["width"] > 300 for each in images] == [True] * 3
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_coverage_has_its_rays_and_a_menu_of_methods_whose_names_stay_text(browser, tmp_path):
    small = ["grids=2", "evaluation_points=40", "methods=rms", "hydra.run.dir=."]
    succeed(tmp_path, "+experiment=coverage", *small, render=False)
    points = read_table(tmp_path / "coverage.csv")
    write_table(tmp_path / "coverage.csv", points.replace({"method": {"rms": MARKUP}}))
    succeed(tmp_path, "+experiment=redraw", "run=.", render=False)
    with opened(browser, tmp_path, viewport={"width": 900, "height": 700}) as page:
        first = picture(page)
        assert {"Coverage", "BS to IRS", "IRS to region"} <= set(traces(page))
        # The blue of the rays from the BS.
        assert (np.abs(first - [0x00, 0x72, 0xB2]).max(axis=2) < 8).sum() > 200
        assert page.text_content("#scene .updatemenu-item-text") == MARKUP
        page.click("#scene .updatemenu-header")
        page.click("#scene .updatemenu-dropdown-button:has-text('Random pattern')")
        page.wait_for_function(f"() => {SCENE}.data[2].visible && !{SCENE}.data[0].visible")
