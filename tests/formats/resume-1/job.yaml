version: 1
inputs: "*.npy"
channel_axis: 0
chunks: 4
workers: 1
steps:
  - profile: {radii: [1]}
output: "{name}.zarr"
