"""Where things stand: the devices, the buildings and the ground.

site, pose, frame   The BS, the IRS and the region, in metres about a place on Earth
mapped, sources     A site together with its map, and where maps are found
buildings, meshes   Buildings as prisms, and as triangles
ground, checks      Heights above the ground, and mistakes that show before any ray is traced
maps/               From OSM, GeoJSON and GIS files to buildings
terrain/            From elevation files to the ground
mitsuba/            Users' own 3-D scenes, with their `materials` and their `mesh_scene`
"""
