# The paper's site in Clementi, Singapore. Its traced paths ship with irslab.
lat: 1.3217278
lon: 103.7653256
# The shipped paths were traced with the table's heights.
guessed_heights: table
irs:
  bearing_deg: 90.0
bs:
  bearing_deg: 180.0
