# A profile of every tile in a folder, under one order, so that their features are comparable.
#   distmorph run profile_tiles.yaml --dry-run
version: 1
inputs: tiles/*.tif
order: alpha-trimmed
steps:
  - profile: {radii: [2, 4, 6, 8]}
output: profiles/{name}.zarr
