"""From a map to the paper's Figure 4, through the Python API alone. Tracing needs LLVM."""

import irslab

# A small invented town that ships with irslab. Any OSM XML, PBF or GeoJSON file works.
site = irslab.read_site(
    "irslab:demo/town.osm",
    lat=0.5,
    lon=-30.0,
    irs={"height_m": 12, "bearing_deg": 90},
    bs={"east_m": 45, "north_m": 120},
    region={"east_m": 60, "north_m": 10, "width_m": 20, "depth_m": 20},
)
print(site.report)

# So small a town needs few rays, and fewer points and trials than the paper keep this quick.
tracer = irslab.Tracer(bs_rays=100_000, irs_rays=30_000)
surface = irslab.Surface(rows=8, cols=8, bits=2)
deployment = irslab.deploy(site, surface, grids=[2, 3], evaluation_points=30, tracer=tracer)
# The link budget has the street's levels. The comparison, like the paper, keeps to pure rays.
print(irslab.link_budget(deployment))

comparison = irslab.compare_methods(deployment, budgets=[50, 150, 300], trials=2)
print(comparison)
comparison.results.to_csv("results.csv", index=False)
irslab.plot(comparison).savefig("fig4.png")
