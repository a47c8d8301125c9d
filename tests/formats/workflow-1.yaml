version: 1
inputs:
  - tiles/*.tif
bands: [3, 1]
chunks: 32
order:
  lexicographic:
    space:
      pca: {components: 2}
fit: once
steps:
  - opening: {footprint: disk:1}
  - profile: {radii: [1, 2]}
output: out/{name}.zarr
scheduler: threads
workers: 1
report: report.json
