import gzip
import json
import re
import socket

import numpy as np
import pytest
import shapely
from overpass import answer
from sketch import FRAME, Sketch, box, park, quarter, read

from irslab import fetch_map
from irslab.errors import InputError, SettingError, SiteError, UnavailableError
from irslab.site.frame import LocalFrame
from irslab.site.maps.reader import read_map
from irslab.site.sources import fetched_map_path

GOOD = quarter().json().encode()
REMARKED = json.dumps({"elements": quarter().elements, "remark": "runtime error: out of memory"})


@pytest.fixture(autouse=True)
def pauses_s(monkeypatch):
    pauses_s = []
    monkeypatch.setattr("irslab.site.maps.download.sleep", pauses_s.append)
    return pauses_s


def hang(handler):
    handler.server.finished.wait()


def trickle(handler):
    answer(Content_Length=10**6)(handler)
    while not handler.server.finished.wait(0.01):
        handler.wfile.write(b" ")


def box_of(text):
    south, west, north, east = map(float, text.split(","))
    assert max(abs(west), abs(east)) <= 180
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    return shapely.union_all([shapely.box(low, south, high, north) for low, high in spans])


def fetch(url, destination, frame=FRAME, **changes):
    settings = {"timeout_s": 30, "retries": 1, "wait_s": 0, **changes}
    return fetch_map(frame.lat, frame.lon, destination, radius_m=500, url=url, **settings).buildings


@pytest.mark.parametrize("frame", [FRAME, LocalFrame(-16.8, 180)])
def test_a_download_reads_like_the_same_elements_in_xml(server, tmp_path, frame):
    server.script = [answer(gzip.compress(quarter(frame).json().encode()), Content_Encoding="gzip")]
    stored = tmp_path / "maps" / "site.geojson"
    assert fetch(f"{server.url}/interpreter", stored, frame) == 4
    assert read_map(stored, frame, 500) == read(tmp_path, quarter(frame).xml(), frame)
    for path, query in server.requests:
        assert path == "/api/interpreter"
        assert "way['building:part']" in query
        assert "relation['building']" in query
    boxes = [box_of(text) for text in set(re.findall(r"\]\(([^)]+)\)", query))]
    # The boxes hold the circle in which buildings and their parts are wanted.
    lat, lon = frame.to_geographic(np.array([700, -700, 0, 0]), np.array([0, 0, 700, -700]))
    assert shapely.intersects_xy(shapely.union_all(boxes), lon, lat).all()


@pytest.mark.parametrize("frame", [FRAME, LocalFrame(-16.8, 180)])
def test_woods_rows_and_trees_are_asked_for_and_stored(server, tmp_path, frame):
    sketch = park(frame).way(20, box(200, 0, 250, 50)[:4], {"natural": "wood"})
    server.script = [answer(sketch.json().encode())]
    assert fetch(server.url, tmp_path / "site", frame) == 1
    stored, expected = read_map(tmp_path / "site", frame, 500), read(tmp_path, sketch.xml(), frame)
    assert (len(stored.woods), stored.cut_woods) == (5, 1)
    assert stored == expected
    ((_, query),) = server.requests
    assert set(re.findall(r"(\w+)\['\w+'='(\w+)'\]", query)) == {
        *((kind, value) for kind in ("way", "relation") for value in ("wood", "forest")),
        *(("way", "tree_row"), ("node", "tree")),
    }


def test_a_forest_without_buildings_is_stored(server, tmp_path):
    forest = Sketch().way(1, box(-3e3, -3e3, 9e3, 9e3), {"landuse": "forest"})
    server.script = [answer(forest.json().encode())]
    assert fetch(server.url, tmp_path / "site") == 0
    assert len(read_map(tmp_path / "site", FRAME, 500).woods) == 1
    # A real server finds the forest only if its edge crosses the box.
    asked = re.search(r"way\['landuse'='forest'\]\(([^)]+)\)", server.requests[0][1])
    assert box_of(asked[1]).contains(shapely.Point(FRAME.to_geographic(-3e3, 0)[::-1]))


def test_a_busy_server_is_asked_again(server, tmp_path):
    server.script = [answer(status=429), answer(status=504), answer(GOOD)]
    assert fetch(server.url, tmp_path / "site.osm", retries=2) == 4
    assert len(server.requests) == 3
    assert [file.name for file in tmp_path.iterdir()] == ["site.osm"]


@pytest.mark.parametrize(
    ("reply", "cause", "attempts"),
    [
        (answer(status=429), "429", 2),
        (answer(status=504), "504", 2),
        (answer(), "not a whole map", 2),
        (answer(GOOD[:-50]), "cut short", 2),
        (answer(GOOD[:-50], Content_Length=len(GOOD)), "cut short", 2),
        (answer(REMARKED.encode()), "runtime error: out of memory", 2),
        (answer(b"<html>Please log in</html>"), "not a whole map", 2),
        (answer(b"[]"), "not a whole map", 2),
        (answer(status=404), "404", 1),
        (answer(status=307, Location="/elsewhere"), "points to /elsewhere", 1),
    ],
)
def test_a_failing_server_leaves_the_old_map_alone(
    server, tmp_path, monkeypatch, reply, cause, attempts
):
    server.script = [reply]
    monkeypatch.setenv("IRSLAB_CACHE", str(tmp_path))
    old = fetched_map_path(FRAME, 500)
    old.parent.mkdir()
    old.write_text("old")
    with pytest.raises(UnavailableError, match=cause):
        fetch(server.url, None)
    assert len(server.requests) == attempts
    assert [file.read_text() for file in old.parent.iterdir()] == ["old"]


def test_a_users_file_is_never_replaced(server, tmp_path):
    (tmp_path / "mine.osm").write_text("mine")
    with pytest.raises(InputError, match="which exists"):
        fetch(server.url, tmp_path / "mine.osm")
    assert (tmp_path / "mine.osm").read_text() == "mine"
    assert not server.requests


@pytest.mark.parametrize("reply", [hang, trickle])
def test_a_server_that_never_finishes_times_out(server, tmp_path, reply):
    server.script = [reply]
    with pytest.raises(UnavailableError, match="timed out"):
        fetch(server.url, tmp_path / "site.geojson", timeout_s=0.3, retries=0)


def test_an_answer_without_buildings_is_not_stored(server, tmp_path):
    server.script = [answer(b'{"elements": []}')]
    with pytest.raises(SiteError, match="no buildings"):
        fetch(server.url, tmp_path / "site.geojson")
    assert not list(tmp_path.iterdir())


def test_a_refused_connection_reads_as_being_offline(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(UnavailableError, match="offline"):
            fetch(f"http://127.0.0.1:{deaf.getsockname()[1]}", tmp_path / "site.geojson")


def test_impossible_settings_are_refused_before_any_request(server, tmp_path):
    for changes in ({"timeout_s": 0}, {"retries": -1}, {"wait_s": float("nan")}):
        with pytest.raises(SettingError, match=f"fetch.{next(iter(changes))}"):
            fetch(server.url, tmp_path / "site.geojson", **changes)
    with pytest.raises(SettingError, match=r"fetch\.url"):
        fetch(server.url.removeprefix("http://"), tmp_path / "site.geojson")
    assert not server.requests


def test_the_server_is_told_who_asks_and_is_left_alone_after_a_rate_limit(
    server, tmp_path, pauses_s
):
    limited = [answer(status=429, Retry_After=after) for after in ("5", "45", "soon", "99999")]
    server.script = [answer(status=429), *limited, answer(status=504), answer(GOOD)]
    assert fetch(server.url, tmp_path / "site.geojson", retries=6, wait_s=2) == 4
    assert pauses_s == [30, 30, 45, 30, 600, 2]
    assert server.user_agent.startswith("irslab/")
