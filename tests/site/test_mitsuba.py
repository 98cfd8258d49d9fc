import numpy as np
import pytest
import shapely

from irslab.errors import InputError
from irslab.site.buildings import Building
from irslab.site.mitsuba.files import is_scene_xml, read_scene_xml
from irslab.tracing.sionna.scene_file import write_scene

BLOCK = Building("1", shapely.box(-20, -20, 20, 20) - shapely.box(-5, -5, 5, 5), 15.0)
SHAPE = '<shape type="ply"><string name="filename" value="{}"/></shape>'


@pytest.mark.usefixtures("llvm")
@pytest.mark.parametrize(("buildings", "roof_m"), [([BLOCK], 15), ([], 0)])
def test_rain_in_sionna_lands_on_the_roof_and_in_the_courtyard(tmp_path, buildings, roof_m):
    import mitsuba as mi
    from sionna.rt import load_scene

    scene = load_scene(str(write_scene(buildings, tmp_path / "a & b", 100)), merge_shapes=False)
    rain = mi.Ray3f(mi.Point3f([1, 10, 90], 2, 50), mi.Vector3f(0, 0, -1))
    np.testing.assert_allclose(scene.mi_scene.ray_intersect(rain).p.z, [0, roof_m, 0], atol=1e-4)
    materials = {name: shape.radio_material.itu_type for name, shape in scene.objects.items()}
    assert materials.pop("ground") == "medium_dry_ground"
    assert materials == ({"buildings": "concrete"} if buildings else {})


def test_a_scene_depends_on_its_meshes_and_on_those_of_its_includes(tmp_path):
    write_scene([BLOCK], tmp_path / "town", 100)
    scene = tmp_path / "main.xml"
    scene.write_text(
        '<scene><default name="dir" value="town"/><include filename="$dir/scene.xml"/></scene>'
    )
    names = [file.name for file in read_scene_xml(scene).files]
    assert names == ["buildings.ply", "ground.ply", "scene.xml"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"<scene>{SHAPE.format('gone.ply')}</scene>", "gone.ply, which is missing"),
        ('<scene><include filename="scene.xml"/></scene>', "includes itself"),
        ('<!DOCTYPE scene [<!ENTITY a "b">]><scene/>', "entity"),
        ("<scene>" + "<a>" * 100, "nested"),
        ("<scene><shape", "cannot be read"),
        ("<scene/>", "no shapes"),
        ("<osm/>", "Mitsuba"),
    ],
)
def test_a_faulty_scene_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "scene.xml").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_scene_xml(tmp_path / "scene.xml")


@pytest.mark.parametrize(
    ("content", "is_scene"),
    [
        (b'\xef\xbb\xbf<?xml version="1.0"?><!-- not <osm> -->\n<scene version="2.1.0">', True),
        (b"<!-- not a <scene> --><osm><scene/></osm>", False),
        (b'{"name": "<scene>"}', False),
        (bytes(range(256)), False),
        (b"", False),
    ],
)
def test_a_scene_is_told_by_its_root_element(tmp_path, content, is_scene):
    (tmp_path / "file").write_bytes(content)
    assert is_scene_xml(tmp_path / "file") == is_scene
    assert not is_scene_xml(tmp_path)
    assert not is_scene_xml(tmp_path / "missing")
