"""Towns of a few boxes, in which the right mount is known."""

from sketch import FRAME, box, collection, feature

import irslab


def town(folder, boxes, bs=(-30, 0, 15, 30), region=(95, 18), **options):
    """Return a site of {id: (west, south, east, north, height or None)}."""
    features = [
        feature(box(*sides), {"building": "yes"} | ({"height": height} if height else {}), id=name)
        for name, (*sides, height) in boxes.items()
    ]
    (folder / "town.geojson").write_text(collection(*features))
    return irslab.read_site(
        folder / "town.geojson",
        FRAME.lat,
        FRAME.lon,
        bs=dict(zip(("east_m", "north_m", "height_m", "bearing_deg"), bs, strict=False)),
        region={"east_m": region[0], "north_m": region[1], "width_m": 16, "depth_m": 16},
        **options,
    )


# The barrier hides the BS from everything but the mirror, which lights the school's north wall.
# The flats keep that light from the region.
BEHIND_A_BARRIER = {
    "barrier": (10, -80, 20, 60, 35),
    "mirror": (-30, 100, 60, 110, 35),
    "school": (30, -20, 70, 0, 20),
    "flats": (55, 35, 130, 50, 30),
}
