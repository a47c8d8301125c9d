# Scenes that come as a folder each, with one file a band: remove specks, then find edges.
# The three steps exchange halos once.
version: 1
inputs:
  folders: scenes/*
  files: "*_B[234].TIF"
nodata: 0
order:
  alpha-trimmed: {alpha: 0.45}
steps:
  - opening: {footprint: disk:1}
  - closing: {footprint: disk:1}
  - gradient: {footprint: square:3}
output: edges/{name}.tif
format: cog
