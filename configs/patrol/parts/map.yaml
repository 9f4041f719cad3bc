# The floor of floor.toml, as nav.mapper has mapped it in five minutes of the patrol's rounds.
image: map.png
mode: trinary
resolution: 0.05
origin: [-9.500000, -5.700000, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
