# Central Helsinki: an example of your own site.
lat: 60.1700559
lon: 24.9393799
bs: {lat: 60.1700200, lon: 24.9376145, height_m: 18, bearing_deg: 90}
region: {lat: 60.1718734, lon: 24.9385242, width_m: 20, depth_m: 20}
# Optional: a mount of your own choice, in metres from lat and lon.
irs: {east_m: 18.1, north_m: 13.0, height_m: 7, bearing_deg: 308}
