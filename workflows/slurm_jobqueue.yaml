# Submits its own workers as SLURM jobs. Needs `pip install '.[jobqueue]'`.
version: 1
inputs: tiles/*.tif
steps: [profile]
output: profiles/{name}.zarr
workers: 16
scheduler:
  slurm:
    cores: 8
    processes: 2
    memory: 16GB
    walltime: "02:00:00"
    interface: ib0  # the network that joins your nodes
