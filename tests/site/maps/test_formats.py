import bz2
import gzip
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sketch import FRAME, HOUSE, Sketch, box, collection, degrees, feature, quarter, read

from irslab.errors import InputError, IrslabError
from irslab.site.maps.reader import read_map

XML = quarter().xml()
GEOJSON = collection(feature(box(0, 0, 10, 10)))
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("maps")


@settings(max_examples=15)
@given(st.permutations(quarter().elements))
def test_neither_the_order_of_elements_nor_the_format_matters(folder, elements):
    shuffled = Sketch()
    shuffled.elements = elements
    expected = read(folder, XML)
    assert [building.id for building in expected.buildings] == ["4", "5", "6", "9"]
    for content in (shuffled.xml(), shuffled.json(), shuffled.pbf(folder)):
        assert read(folder, content) == expected


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_compression_is_told_from_the_content(folder, pack):
    for content in (XML.encode(), GEOJSON.encode(), quarter().pbf(folder)):
        assert read(folder, pack(content)) == read(folder, content)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("text", [XML, GEOJSON], ids=["xml", "geojson"])
def test_the_encoding_does_not_matter(folder, text, encoding):
    assert read(folder, f"\n{text}".encode(encoding)) == read(folder, text)


def test_a_pbf_may_keep_positions_on_its_ways(folder):
    assert read(folder, quarter().pbf(folder, ",locations_on_ways=true")) == read(folder, XML)


def test_an_editors_new_nodes_count_and_its_deleted_ways_do_not(folder):
    edited = quarter(sign=-1)
    with pytest.raises(InputError, match="only from OSM XML"):
        read(folder, edited.pbf(folder))
    edited.way(-1, box(200, 0, 210, 10), HOUSE, action="delete")
    assert read(folder, edited.xml()) == read(folder, XML)


def test_a_way_repeated_without_its_tags_is_still_a_building(folder):
    assert read(folder, quarter().way(5, box(40, 0, 80, 40)).xml()) == read(folder, XML)


def test_overpass_may_write_the_corners_into_ways_and_members(folder):
    def corners(points):
        return "".join(f'<nd lat="{lat}" lon="{lon}"/>' for lon, lat in degrees(points))

    tag = '<tag k="building" v="yes"/>'
    found = read(
        folder,
        f'<osm><way id="1">{corners(box(0, 0, 10, 10))}{tag}</way><relation id="2">'
        f'<member type="way" ref="3" role="outer">{corners(box(20, 0, 40, 10))}</member>'
        f"{tag}</relation></osm>",
    )
    assert [b.footprint.area for b in found.buildings] == pytest.approx([100, 200], abs=1)


FAULTS = [
    ("", "empty"),
    (gzip.compress(b" \n"), "empty"),
    (XML[:-200], "cannot be read.* line"),
    (GEOJSON[:-20], "cut short"),
    (gzip.compress(XML.encode())[:-30], "cannot be read"),
    (b"BZh9 not really", "cannot be read"),
    (bytes(range(256)), "not OSM XML, PBF, GeoJSON"),
    (b"PK\x03\x04", "zip"),
    ("<html><body>429</body></html>", "not OSM XML"),
    ('{"type": "Topology"}', "not OSM XML"),
    (f'<!DOCTYPE osm [<!ENTITY e0 "ha">{LAUGHS}]><osm a="&e9;"/>', "entity"),
    (f'<!--<osm>{" " * 2**17}--><!DOCTYPE osm [<!ENTITY e "ha">]><osm/>', "does not start"),
    ("<osm>" + "<a>" * 1000, "nested more than 64"),
    (f'<osm><way id="{"1" * 2**21}"/></osm>', "over a million"),
    ("[" * 100_000, "depth"),
    ('<osm>\n<node id="1" lat="north" lon="1"/></osm>', "north"),
    (XML.replace("</osm>", "<remark>runtime error</remark></osm>"), "stopped early"),
    (gzip.compress(b"<osm>") + gzip.compress(b" " * 2**20) * 64, "over 32 MiB"),
    (Sketch().way(1, box(0, 0, 9, 9), {"leisure": "park"}).xml(), "no buildings"),
    (Sketch().way(1, box(0, 0, 9, 9), {"building": "roof"}).xml(), "no buildings.*1 roofs"),
    (collection(feature(box(0, 0, 9, 9), {"leisure": "park"})), "no buildings"),
    (collection(), "no buildings"),
]


@pytest.mark.parametrize(("content", "cause"), FAULTS, ids=range(len(FAULTS)))
def test_a_faulty_map_is_refused_with_its_cause(folder, content, cause):
    with pytest.raises(InputError, match=cause):
        read(folder, content)


def test_a_missing_truncated_or_oversized_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_map(tmp_path / "missing.osm", FRAME, 100)
    with pytest.raises(InputError, match="cannot be read"):
        read(tmp_path, quarter().pbf(tmp_path)[:-10])
    with (tmp_path / "huge.osm").open("wb") as sparse:
        sparse.write(b"<osm>")
        sparse.truncate(2**30 + 1)
    with pytest.raises(InputError, match="limit of 1,073,741,824 bytes"):
        read_map(tmp_path / "huge.osm", FRAME, 100)


@given(st.floats(0, 1), st.binary(max_size=3) | st.sampled_from([b"9", b"-", b"e99", b'"', b"[]"]))
def test_damage_anywhere_never_ends_in_a_traceback(folder, where, damage):
    for content in (XML.encode(), GEOJSON.encode(), quarter().pbf(folder)):
        at = int(where * len(content))
        with suppress(IrslabError):
            read(folder, content[:at] + damage + content[at + 1 :])
