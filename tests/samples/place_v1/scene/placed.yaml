# @package _global_
# The best mount that was found.
scene:
  map: irslab:demo/town.osm
  lat: 0.5
  lon: -30.0
  radius_m: 800.0
  irs:
    east_m: -0.5
    north_m: -1.0
    height_m: 11.79
    bearing_deg: 75.0
    tilt_deg: 2.7
  bs:
    east_m: 45.5
    north_m: 121.0
    height_m: 25.0
    bearing_deg: 180.0
    tilt_deg: 0.0
  region:
    east_m: 60.5
    north_m: -4.0
    height_m: 1.5
    width_m: 20.0
    depth_m: 20.0
    rotation_deg: 0.0
tracer:
  bs_rays: 100000
  irs_rays: 30000
