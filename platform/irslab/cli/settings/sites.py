"""Sites for callers in Python, described in the same terms as the `scene.*` settings."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from importlib import resources
from pathlib import Path
from typing import Any

import yaml

from irslab.arguments import FileName, check
from irslab.cli.settings.scene import SceneSettings, with_values
from irslab.errors import SettingError
from irslab.site.mapped import MappedSite
from irslab.site.options import MapOptions
from irslab.site.site import Site


def builtin_site(name: str = "clementi") -> Site:
    """Return the site of a scene that ships with irslab: "clementi", "demo" or "munich".

    In a copy with another `origin`, or on another Mitsuba scene, the devices aim themselves and
    heights are guessed as in `read_site`, unless you give bearings or `guessed_heights`.
    """
    site = builtin_scene(name).site()
    return replace(site, _home=site)


def builtin_scene(name: str) -> SceneSettings:
    """Return the settings of a scene that ships with irslab."""
    file = resources.files("irslab.conf.scene") / f"{name}.yaml"
    if not file.is_file():
        raise SettingError(f"There is no scene '{name}'. Use clementi, demo or munich.")
    values = yaml.safe_load(file.read_text(encoding="utf-8")) or {}
    return with_values(SceneSettings(), values, "scene")


def read_site(
    map: str | Path | None = None,
    lat: float | None = None,
    lon: float | None = None,
    *,
    irs: Mapping[str, float | None] | None = None,
    bs: Mapping[str, float | None] | None = None,
    region: Mapping[str, float | None] | None = None,
    more_irs: Sequence[Mapping[str, Any]] | None = None,
    radius_m: float = SceneSettings.radius_m,
    **options: Any,
) -> MappedSite:
    """Read a map, and place the IRS, the BS and the region on it.

    The arguments are the keys of a scene's YAML file, and what is left out is as in the paper's
    geometry. A device without a bearing faces the others. Nothing is traced or judged yet, so
    `plot(site)` can show a site that `deploy` refuses.

    Args:
        map: A file of buildings (docs/maps.md), a Mitsuba scene, or "sionna:NAME". With None, the
            map that `fetch_map` stored for these coordinates is used, if there is one.
        lat: The latitude of the foot of the IRS, in degrees. A Mitsuba scene needs none.
        lon: Its longitude.
        irs: Any of height_m, bearing_deg, tilt_deg, and east_m and north_m from `lat` and `lon`.
        bs: The same keys, with east_m and north_m from the foot of the IRS, or else lat and lon.
        region: Its centre as for the BS, and any of width_m, depth_m and rotation_deg.
        more_irs: Further surfaces, each with the keys of `bs`, and perhaps a `region` of its own.
        radius_m: Buildings that are farther away are left out.
        options: Any of terrain, terrain_unit, height_field, height_unit, layer, guessed_heights,
            up_axis, ground_z_m and materials, as in docs/settings.md.

    Returns:
        A `Site` that also has the table `buildings` and a `report` on the map.
    """
    name = map if map is None or isinstance(map, str) else os.fspath(check("map", map, FileName))
    places = {"irs": irs, "bs": bs, "region": region, "more_irs": more_irs}
    values: dict[str, Any] = {"map": name, "lat": lat, "lon": lon, "radius_m": radius_m}
    values |= {key: place for key, place in places.items() if place is not None}
    values |= asdict(with_values(MapOptions(), options, "scene"))
    site = MappedSite.of(with_values(SceneSettings(), values, "scene").site())
    site.building_map()
    return site
