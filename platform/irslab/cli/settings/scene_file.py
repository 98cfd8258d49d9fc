"""A site written as a scene's YAML file, which `--config-dir` reads."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from irslab.arguments import FileName, checked
from irslab.cli.settings.schema import Settings
from irslab.errors import OverwriteError
from irslab.files import write_text
from irslab.site.options import MapOptions
from irslab.site.pose import Pose
from irslab.site.site import Region, Site
from irslab.site.sources import map_name

# What a link depends on, beside its site.
_LINK_SETTINGS = ("radio", "irs", "antenna", "channel", "tracer", "design", "network")


@checked
def write_scene(path: FileName, site: Site) -> None:
    """Write a site as FOLDER/scene/NAME.yaml, for `irslab --config-dir FOLDER scene=NAME`."""
    path = Path(path)
    if site.map and site.map.exists() and path.exists() and path.samefile(site.map):
        raise OverwriteError(
            f"{path} is the site's map, and would be overwritten. Name another file."
        )
    write_text(path, scene_yaml(site))


def scene_yaml(site: Site, settings: Settings | None = None, comment: str = "") -> str:
    """Return a scene's file, with those of the settings of its link that are not the defaults."""
    values, head = _scene_values(site), f"# {comment}\n" if comment else ""
    given, defaults = asdict(settings or Settings()), asdict(Settings())
    for group, name in (("antenna", "file"), ("network", "sectors"), ("network", "drive_test")):
        if file := given[group][name]:
            given[group][name] = Path(file).expanduser()
    changed = {group: _changed(given[group], defaults[group]) for group in _LINK_SETTINGS}
    if others := {group: each for group, each in changed.items() if each}:
        values, head = {"scene": values, **others}, f"# @package _global_\n{head}"
    return head + yaml.safe_dump(_plain(values), sort_keys=False, allow_unicode=True, width=10_000)


def _scene_values(site: Site) -> dict[str, Any]:
    foot_m = site.irs.position_m

    def place(position_m: Any, base_m: Any) -> dict[str, float]:
        east_m, north_m = (round(position_m[k] - base_m[k], 8) for k in (0, 1))
        return {"east_m": east_m, "north_m": north_m, "height_m": position_m[2]}

    def device(pose: Pose, base_m: Any = foot_m) -> dict[str, Any]:
        facing = {"bearing_deg": pose.bearing_deg, "tilt_deg": pose.tilt_deg}
        return place(pose.position_m, base_m) | facing

    def area(region: Region) -> dict[str, float]:
        sides = {name: getattr(region, name) for name in ("width_m", "depth_m", "rotation_deg")}
        return place(region.centre_m, foot_m) | sides

    options = _changed(site.map_options(), MapOptions().map_options())
    if site.terrain is not None:
        options["terrain"] = site.terrain_files()
    more_irs = [
        device(irs) | ({"region": area(region)} if region else {})
        for irs, region in zip(site.more_irs, site.more_regions, strict=True)
    ]
    return {
        "map": site.map and map_name(site.map),
        **(asdict(site.origin) if site.origin else {}),
        "radius_m": site.radius_m,
        **options,
        "irs": device(site.irs, (0, 0)),
        "bs": device(site.bs),
        "region": area(site.region),
        **({"more_irs": more_irs} if more_irs else {}),
    }


def _changed(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value != defaults[name]}


def _plain(value: Any) -> Any:
    """Return what YAML can hold, with absolute paths, and text that Hydra will leave as it is."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, str | os.PathLike):
        return (value if isinstance(value, str) else str(Path(value).absolute())).replace(
            "${", r"\${"
        )
    return value.item() if hasattr(value, "item") else value
