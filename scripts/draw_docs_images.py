"""Draw docs/images/ again, with the commands of the guides. It needs LLVM and Chromium."""

import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
IMAGES = ROOT / "docs" / "images"
NETWORK = ROOT / "examples" / "network"
TOWN = (
    f"scene=demo network.sectors={NETWORK}/sectors.csv "
    f"network.drive_test={NETWORK}/simulated_drive_test.csv"
)
COMMANDS = [
    f"+experiment=predict {TOWN} hydra.run.dir=predict",
    f"+experiment=place {TOWN} place.areas={NETWORK}/areas.geojson place.threshold_dbm=-110 "
    "irs.rows=32 irs.cols=32 hydra.run.dir=place",
    "+experiment=live irs=opensourceris live.simulate=true hydra.run.dir=live",
    "+experiment=live live.simulate=true live.track=true budgets=600 hydra.run.dir=tracking",
    "+experiment=ageing hydra.run.dir=ageing",
    "+experiment=site scene=demo scene.more_irs=[{east_m:-17,north_m:35,bearing_deg:90}] grids=3 "
    "irs.rows=16 irs.cols=16 hydra.run.dir=surfaces",
    "-m +experiment=fig4 radio.transmit_dbm=0,10,20,30 grids=3 budgets=200 trials=10 "
    "hydra.sweep.dir=sweep",
    "+experiment=collect sweep=sweep hydra.run.dir=collect",
    "+experiment=fig4 scene.channels=rician.npz budgets=[32,100,300] trials=3 "
    "methods=[auto,walra,acsm,rms,ub] hydra.run.dir=rician",
    "-m +experiment=fig4 antenna.cols=1,4,16 radio.transmit_dbm=10 grids=3 budgets=200 trials=5 "
    "hydra.sweep.dir=arrays",
    "+experiment=collect sweep=arrays hydra.run.dir=array",
    "-m +experiment=fig4 scene=demo irs=opensourceris radio.bandwidth_hz=20e6,200e6,400e6,680e6 "
    "radio.subcarriers=1024 radio.transmit_dbm=52 grids=3 budgets=150 trials=3 "
    "evaluation_points=50 methods=[auto,ub] hydra.sweep.dir=bands",
    "+experiment=collect sweep=bands hydra.run.dir=band",
    f"+experiment=fig4 scene=demo network.sectors={NETWORK}/neighbours.csv design.objective=rate "
    "grids=3 budgets=[50,200] trials=3 evaluation_points=100 methods=[auto,greedy,geometry,ub] "
    "hydra.run.dir=interference",
]
FIGURES = {
    "service": "predict/service",
    "place": "place/place",
    "live": "live/readings",
    "tracking": "tracking/tracking",
    "ageing": "ageing/ageing",
    "surfaces": "surfaces/site",
    "collect": "collect/collect",
    "rician": "rician/fig4",
    "array": "array/collect",
    "band": "band/collect",
    "interference": "interference/fig4",
}


def screenshot(report: Path, image: Path) -> None:
    """Save the top of a report, down to the end of its 3-D view."""
    flags = ["--enable-unsafe-swiftshader", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 940, "height": 1200})
        page.goto(report.as_uri())
        page.wait_for_selector("#scene .annotation-text")
        view = page.locator(".view").bounding_box()
        height = view["y"] + view["height"] + 4
        page.screenshot(path=image, clip={"x": 0, "y": 0, "width": 940, "height": height})


with tempfile.TemporaryDirectory() as name:
    subprocess.run([sys.executable, ROOT / "examples" / "rician.py"], cwd=name, check=True)
    for command in COMMANDS:
        words = [sys.executable, ROOT / "run.py", *shlex.split(command)]
        subprocess.run(words, cwd=name, check=True)
    for stem, figure in FIGURES.items():
        shutil.copy(Path(name, f"{figure}.png"), IMAGES / f"{stem}.png")
    screenshot(Path(name, "place", "report.html"), IMAGES / "report.png")
