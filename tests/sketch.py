"""Small maps drawn in local metres, and written in each format."""

import json
from xml.sax.saxutils import quoteattr

from irslab.site.frame import LocalFrame
from irslab.site.maps.reader import read_map

FRAME = LocalFrame(48.2, 16.4)
HOUSE = {"building": "yes", "height": "10"}


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def degrees(points, frame=FRAME):
    """Return [lon, lat] pairs at OSM's precision, about a centimetre."""
    return [[round(value, 7) for value in frame.to_geographic(*point)[::-1]] for point in points]


def feature(points, properties=HOUSE, **members):
    geometry = {"type": "Polygon", "coordinates": [degrees(points)]}
    return {"type": "Feature", "properties": properties, "geometry": geometry, **members}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def read(folder, content, frame=FRAME, radius_m=500):
    path = folder / "map"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_map(path, frame, radius_m)


class Sketch:
    """OSM elements in the form of Overpass's JSON."""

    def __init__(self, frame=FRAME, sign=1):
        self.frame, self.sign = frame, sign
        self.elements, self.nodes = [], {}

    def way(self, number, points, tags=None, **attributes):
        for point in points:
            if point not in self.nodes:
                self.nodes[point] = self.sign * (len(self.nodes) + 1)
                ((lon, lat),) = degrees([point], self.frame)
                self.elements.append(
                    {"type": "node", "id": self.nodes[point], "lat": lat, "lon": lon}
                )
        nodes = [self.nodes[point] for point in points]
        self.elements.append(
            dict(type="way", id=number, nodes=nodes, tags=tags or {}, **attributes)
        )
        return self

    def node(self, number, point, tags):
        ((lon, lat),) = degrees([point], self.frame)
        self.elements.append({"type": "node", "id": number, "lat": lat, "lon": lon, "tags": tags})
        return self

    def relation(self, number, roles, tags):
        members = [{"type": "way", "ref": ref, "role": role} for ref, role in roles.items()]
        tags = {"type": "multipolygon", **tags}
        self.elements.append({"type": "relation", "id": number, "members": members, "tags": tags})
        return self

    def without_node(self, point):
        gone = ("node", self.nodes[point])
        self.elements = [e for e in self.elements if (e["type"], e["id"]) != gone]
        return self

    def json(self):
        return json.dumps({"elements": self.elements})

    def xml(self):
        def opening(name, values):
            plain = {k: v for k, v in values.items() if not isinstance(v, list | dict)}
            return f"<{name} " + " ".join(f"{k}={quoteattr(str(v))}" for k, v in plain.items())

        lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
        for element in self.elements:
            kind = element["type"]
            lines.append(opening(kind, {k: v for k, v in element.items() if k != "type"}) + ">")
            lines += [f'<nd ref="{ref}"/>' for ref in element.get("nodes", ())]
            lines += [opening("member", member) + "/>" for member in element.get("members", ())]
            for key, value in element.get("tags", {}).items():
                lines.append(opening("tag", {"k": key, "v": value}) + "/>")
            lines.append(f"</{kind}>")
        return "\n".join([*lines, "</osm>"])

    def pbf(self, folder, options=""):
        import osmium

        path = folder / "sketch.pbf"
        source = osmium.FileProcessor(osmium.io.FileBuffer(self.xml().encode(), "osm"))
        with osmium.SimpleWriter(osmium.io.File(str(path), "pbf" + options), overwrite=True) as out:
            for element in source.with_locations() if options else source:
                if not (options and element.is_node() and not element.tags):
                    out.add(element)
        return path.read_bytes()


def quarter(frame=FRAME, sign=1):
    """A bit of everything: a split ring with a courtyard, parts, a cut way, a cellar, a street."""
    sketch = Sketch(frame, sign)
    sketch.way(1, [(-20, -20), (20, -20), (20, 20)]).way(2, [(-20, -20), (-20, 20), (20, 20)])
    sketch.way(3, box(-5, -5, 5, 5))
    sketch.relation(4, {1: "outer", 2: "outer", 3: "inner"}, {"building": "yes", "height": "tall"})
    sketch.way(5, box(40, 0, 80, 40), {"building": "office", "building:levels": "3"})
    sketch.way(6, box(50, 10, 70, 30), {"building:part": "yes", "min_height": "9", "height": "50"})
    sketch.way(7, box(100, 0, 110, 10), HOUSE).without_node((110, 10))
    sketch.way(8, box(0, 50, 10, 60), {"building": "yes", "location": "underground"})
    sketch.way(9, [(0, 80), (10, 90), (10, 80), (0, 90), (0, 80)], HOUSE)
    return sketch.way(10, [(30, -50), (30, 90)], {"highway": "residential", "name": "Straße"})


def park(frame=FRAME):
    """A forest with a clearing, a hut, a taller wood and a taller tree; a row and a lone tree."""
    sketch, edge = Sketch(frame), box(-100, -100, 100, 100)
    sketch.way(1, edge[:3]).way(2, edge[2:]).way(3, box(-20, -20, 20, 20))
    sketch.relation(4, {1: "outer", 2: "outer", 3: "inner"}, {"landuse": "forest"})
    sketch.way(5, box(-60, -60, -50, -50), HOUSE)
    sketch.way(6, box(50, 0, 150, 50), {"natural": "wood", "height": "22 m"})
    sketch.way(7, [(0, 200), (100, 200)], {"natural": "tree_row"})
    sketch.node(1001, (-50, 50), {"natural": "tree", "height": "30", "diameter_crown": "20"})
    sketch.node(1002, (-50, 80), {"natural": "tree"}).node(1003, (0, 300), {"natural": "tree"})
    return sketch.node(1004, (0, 350), {"natural": "peak"})
