# The classical extended profile, for classification: each of three principal components is
# opened and closed by reconstruction. The components are fitted once, across all the tiles.
version: 1
inputs: tiles/*.tif
order: marginal
steps:
  - profile:
      radii: [2, 4, 6, 8]
      components: 3
      reconstruction: true
output: features/{name}.zarr
