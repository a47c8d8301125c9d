#!/bin/bash
# Run a workflow inside a SLURM allocation, from an environment that has distmorph:
#   sbatch run.sbatch profile_tiles.yaml
#   sbatch --nodes=4 --export=ALL,INTERFACE=ib0 run.sbatch profile_tiles.yaml
# A job that is requeued or submitted again carries on where the last one stopped.
#SBATCH --job-name=distmorph
#SBATCH --nodes=1
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem=32G
#SBATCH --time=04:00:00
#SBATCH --signal=B:TERM@60
#SBATCH --requeue
set -euo pipefail

# On one node, threads need no scheduler. `exec` lets SLURM's warning signal reach the run.
if [[ $SLURM_JOB_NUM_NODES == 1 && -z ${INTERFACE:-} ]]; then
    exec distmorph run "$@" --resume
fi

# Whoever can reach these ports can run code as you: see docs/clusters.md for TLS.
network=(--interface "${INTERFACE:?name the network that joins the nodes, such as ib0}"
         --dashboard-address 127.0.0.1:0)
scheduler_file=$PWD/scheduler-$SLURM_JOB_ID-${SLURM_RESTART_COUNT:-0}.json

dask scheduler "${network[@]}" --port 0 --scheduler-file "$scheduler_file" &
cluster=($!)
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" dask worker "${network[@]}" \
    --scheduler-file "$scheduler_file" --nworkers "$SLURM_CPUS_PER_TASK" --nthreads 1 &
cluster+=($!)
trap 'kill "${cluster[@]}" || true; wait; rm -f "$scheduler_file"' EXIT

# Chunks are sized to the workers that have joined. A late one still gets work.
timeout 60 python - "$scheduler_file" $((SLURM_JOB_NUM_NODES * SLURM_CPUS_PER_TASK)) <<'END' || true
import sys, distributed
distributed.Client(scheduler_file=sys.argv[1]).wait_for_workers(int(sys.argv[2]))
END

# In the background, since bash passes a signal on only while it waits.
distmorph run "$@" --resume --scheduler "$scheduler_file" &
run=$!
trap 'kill $run; wait $run' TERM
wait $run
