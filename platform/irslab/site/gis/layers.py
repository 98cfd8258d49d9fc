"""Which of a file's layers hold the buildings."""

import re
from pathlib import Path, PurePosixPath

from irslab.errors import SettingError

_BUILDINGS = re.compile(r"building|bldg|b[aâ]timent|geb(ä|ae)ude|edifici|pand", re.IGNORECASE)


def choose_layers(path: Path, names: list[str], wanted: str | None) -> list[str]:
    """Return the layer that is named, or the only one, or the buildings' and their parts'."""
    if wanted is not None:
        spelt = wanted.lower().removesuffix(".shp")
        chosen = [n for n in names if spelt in (n.lower(), PurePosixPath(n.lower()).name)]
        problem = f"has {len(chosen) or 'no'} layers of polygons called {wanted}"
    else:
        chosen = (
            names
            if len(names) == 1
            else [n for n in names if _BUILDINGS.search(PurePosixPath(n).name)]
        )
        problem = f"has {len(names) or 'no'} layers of polygons"
    parts = [name for name in chosen if "part" in PurePosixPath(name).name.lower()]
    if len(chosen) == 1 or (wanted is None and len(chosen) == 2 and len(parts) == 1):
        return chosen
    remedy = f"Set scene.layer to one of {', '.join(names[:30])}."
    raise SettingError(f"{path} {problem}. {remedy if names else 'Export the footprints.'}")
