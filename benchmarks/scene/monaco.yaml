# A hillside in Monaco. Give scene.map and scene.terrain.
lat: 43.7353298
lon: 7.4193839
irs: {height_m: 10}
bs: {east_m: 145, north_m: 31, height_m: 20}
region: {east_m: 14, north_m: -43, width_m: 10, depth_m: 10}
