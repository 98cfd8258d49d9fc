# @package _global_
# The OpenSourceRIS board: 16×16 one-bit cells for 5.15 to 5.875 GHz.
# Its figures are from github.com/mheinri/OpenSourceRIS at 7982a57 (MIT licence).
irs:
  preset: opensourceris
  rows: 16
  cols: 16
  bits: 1
  cell_width_m: 0.02
  cell_height_m: 0.013
  # At 5.53 GHz. Unless you change them, they follow radio.carrier_hz.
  states_deg: [-170.1, 9.3]
  states_db: [-5.11, -1.82]
radio:
  carrier_hz: 5.53e+9
