"""report.html in Chromium, offline: it asks for nothing, it draws, and text stays text."""

import io
import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from command import succeed
from matplotlib.image import imread
from pages import MARKUP, copy_sample
from playwright.sync_api import sync_playwright
from scipy.ndimage import binary_erosion

from irslab.cli.runs.tables import read_table, write_table

pytestmark = pytest.mark.xdist_group("browser")

HINT = "The tests of report.html need Chromium: apt install chromium."
FLAGS = [
    # Without a GPU, WebGL is drawn in software.
    "--enable-unsafe-swiftshader",
    # The browser's own services must not reach the network either.
    *(
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--no-pings",
    ),
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
PHONE, TURNED = {"width": 390, "height": 844}, {"width": 844, "height": 390}
DESK = {"width": 900, "height": 700}
SCENE = "document.getElementById('scene')"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(HINT)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@contextmanager
def opened(browser, folder, script="", **options):
    """Yield a page, and fail if it made a request, logged an error or opened a dialog."""
    address, faults = (folder / "report.html").as_uri(), []
    with browser.new_context(offline=True, **{"viewport": PHONE} | options) as context:
        page = context.new_page()
        own = (address, "data:")
        page.on("request", lambda each: each.url.startswith(own) or faults.append(each.url))
        page.on("console", lambda each: each.type == "error" and faults.append(each.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.add_init_script(script or ";")
        page.goto(address)
        yield page
    assert faults == []


def picture(page):
    """Return the view's pixels, once it is drawn."""
    page.wait_for_selector("#scene .annotation-text")
    return np.rint(255 * imread(io.BytesIO(page.locator("#scene canvas").screenshot()))[..., :3])


def traces(page):
    return page.evaluate(f"{SCENE}._fullData.filter(t => t.visible).map(t => t.name)")


def with_scene(page, expression):
    """Evaluate JavaScript in which `scene` is Plotly's own object of the 3-D view."""
    return page.evaluate(f"(scene => {expression})({SCENE}._fullLayout.scene._scene)")


def distance(page):
    return with_scene(page, "Math.hypot(...Object.values(scene.getCamera().eye))")


def middle_of(page):
    page.locator(".view").scroll_into_view_if_needed()
    box = page.locator("#scene canvas").bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def label_at(page, x, y):
    """Return the hover label. Plotly finds what is under the mouse a frame late, so it trembles."""
    for step in range(3):
        page.mouse.move(x + step % 2 * 0.2, y)
        page.evaluate("new Promise(requestAnimationFrame)")
    return " ".join(page.locator("#scene .hovertext").all_text_contents())


@pytest.fixture(scope="module")
def placed(tmp_path_factory):
    folder = copy_sample("place_v2", tmp_path_factory.mktemp("place"))
    options = read_table(folder / "options.csv")
    write_table(folder / "options.csv", options.assign(mount=MARKUP))
    succeed(folder, "+experiment=redraw", "run=.")
    return folder


def test_the_view_opens_on_the_difference_and_pointing_at_it_gives_a_level(browser, placed):
    cells, options = (read_table(placed / f"{name}.csv") for name in ("cells", "options"))
    chosen = options.option[options.recommended].item()
    with opened(browser, placed, viewport={"width": 520, "height": 480}) as page:
        picture(page)
        assert {"Difference", "Ground", "Buildings", "Devices"} == set(traces(page))
        mark = page.locator("#scene .annotation-text-g", has_text=f"Chosen: {chosen}")
        mark.hover(force=True)
        assert page.text_content("#scene .hovertext").startswith(f"Chosen: {chosen}, on {MARKUP}")

        page.uncheck(".legend input[value=Buildings]")
        middle_of(page)
        canvas = page.locator("#scene canvas").bounding_box()
        red, _, blue = np.moveaxis(picture(page), 2, 0)
        # Where the level rises, and away from the edges and the marks.
        rows, columns = np.nonzero(binary_erosion(blue > red + 20, iterations=4))
        some = np.linspace(0, len(rows) - 1, 30).astype(int)
        labels = [label_at(page, canvas["x"] + columns[k], canvas["y"] + rows[k]) for k in some]
        pairs = cells[[f"{chosen}_dbm"]].assign(more_db=cells[f"{chosen}_dbm"] - cells.rsrp_dbm)
        for label in labels:
            more_db, after_dbm = map(float, re.findall(r"(-?[\d.]+) dB", label.replace("−", "-")))
            assert (pairs - [after_dbm, more_db]).abs().max(axis=1).min() < 0.06, label
        assert len(set(labels)) > 10

        page.select_option("#layer", "Today")
        page.wait_for_function(f"() => {SCENE}.data[2].visible && !{SCENE}.data[0].visible")
        assert "dBm" in page.inner_text(".scale:visible")


def test_scrolling_passes_the_view_and_only_ctrl_zooms_it(browser, placed):
    with opened(browser, placed, has_touch=True) as page:
        first = picture(page)
        (x, y), before = middle_of(page), distance(page)
        page.mouse.move(x, y)
        start = page.evaluate("scrollY")
        page.mouse.wheel(0, 60)
        page.wait_for_function(f"() => scrollY >= {start + 59}")
        finger = page.context.new_cdp_session(page)
        for kind, up in [("Start", 0), *(("Move", 20 * k) for k in range(1, 5)), ("End", None)]:
            points = [] if up is None else [{"x": x, "y": y - up}]
            finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        page.wait_for_function(f"() => scrollY > {start + 90}")
        assert distance(page) == pytest.approx(before, rel=1e-3)

        x, y = middle_of(page)
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 80, y, steps=3)
        page.mouse.up()
        assert (picture(page) != first).any(axis=2).mean() > 0.05
        page.keyboard.down("Control")
        page.mouse.wheel(0, -400)
        eye = f"{SCENE}._fullLayout.scene._scene.getCamera().eye"
        page.wait_for_function(f"() => Math.hypot(...Object.values({eye})) < 0.95 * {before}")


def test_on_a_phone_either_way_up_nothing_is_cut_or_covered(browser, placed):
    with opened(browser, placed) as page:
        for size in (PHONE, TURNED, PHONE):
            page.set_viewport_size(size)
            page.wait_for_function(
                f"() => {SCENE}._fullLayout.width === {SCENE}.parentElement.clientWidth"
            )
            page.add_style_tag(content=".modebar { display: none; }")
            is_drawn = (picture(page) < 200).any(axis=2)[1:-1, 1:-1]
            # Axes and their labels are drawn in the canvas, so what is cut touches its edge.
            assert is_drawn[3:-3, 3:-3].sum() == is_drawn.sum()
            assert max(is_drawn.any(axis=0).mean(), is_drawn.any(axis=1).mean()) > 0.6
            view = page.locator("#scene canvas").bounding_box()
            above, legend = (each.bounding_box() for each in page.locator(".controls").all())
            assert above["y"] + above["height"] <= view["y"]
            assert view["y"] + view["height"] <= legend["y"]
            assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        table = page.locator(".scroll").first
        first, last = table.locator("td").first, table.locator("tr td:last-child").first
        before = first.bounding_box()["x"], last.bounding_box()["x"]
        table.evaluate("table => table.scrollLeft = 1000")
        assert first.bounding_box()["x"] == pytest.approx(before[0], abs=1)
        assert last.bounding_box()["x"] < before[1] - 100


@pytest.mark.parametrize("lack", ["screen", "webgl", "scripts"])
def test_in_print_and_without_webgl_or_scripts_a_picture_takes_the_views_place(
    browser, placed, lack
):
    script = "HTMLCanvasElement.prototype.getContext = () => null" * (lack == "webgl")
    with opened(browser, placed, script, java_script_enabled=lack != "scripts") as page:
        page.emulate_media(media="print" if lack == "screen" else "screen")
        assert page.is_visible("#answer")
        assert not page.is_visible("#scene")
        assert page.is_visible("#no-view") == (lack != "screen")
        images = [each.bounding_box() for each in page.locator("img").all()]
        assert [each["width"] > 300 for each in images] == [True] * 4
        assert images[0]["y"] < page.locator("#figures").bounding_box()["y"] + 150


def test_coverage_has_its_rays_and_a_menu_of_methods_whose_names_stay_text(browser, tmp_path):
    small = ["grids=2", "evaluation_points=40", "methods=rms", "hydra.run.dir=."]
    succeed(tmp_path, "+experiment=coverage", *small, render=False)
    points = read_table(tmp_path / "coverage.csv")
    write_table(tmp_path / "coverage.csv", points.replace({"method": {"rms": MARKUP}}))
    succeed(tmp_path, "+experiment=redraw", "run=.", render=False)
    with opened(browser, tmp_path, viewport=DESK) as page:
        first = picture(page)
        assert {"BS to IRS", "IRS to region"} <= set(traces(page))
        # The blue of the rays from the BS.
        assert (np.abs(first - [0x00, 0x72, 0xB2]).max(axis=2) < 8).sum() > 200
        assert page.locator("#layer option").first.text_content() == MARKUP
        page.select_option("#layer", "Random pattern")
        page.wait_for_function(f"() => {SCENE}.data[2].visible && !{SCENE}.data[0].visible")
