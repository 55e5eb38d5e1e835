#!/usr/bin/env bash
# Runs a study on a Ray cluster that spans a Slurm job's nodes:
#
#   sbatch --nodes=4 --cpus-per-task=32 deploy/slurm.sh STUDY RUN_DIR [options of simselect run]
#
# A job that is requeued or submitted again continues RUN_DIR, which must be on a shared file system.
#
#SBATCH --job-name=simselect
#SBATCH --ntasks-per-node=1
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
[ $# -ge 2 ] || { echo "usage: sbatch slurm.sh STUDY RUN_DIR [options of simselect run]" >&2; exit 2; }

# A new token for each start. It travels in the environment, as other users can read command lines.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
# Not under TMPDIR, which is often too long for the paths of Ray's sockets.
RAY_TMPDIR=$(mktemp -d "${RAY_TMPDIR:-/tmp}/ray.XXXXXX")
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN RAY_TMPDIR
export RAY_GRACEFUL_SHUTDOWN_DRAIN_TIMEOUT_S=0  # or a node may take 30 s to stop, all that Slurm allows

# Ray would size itself by the whole machine, not by the job's share. Port 0 is any free one, so that
# jobs can share a machine.
# With --exclusive and no --cpus-per-task, each node has a count of its own.
# shellcheck disable=SC2016
node=(
    sh -c 'exec "$@" --num-cpus="${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}"' node
    ray start --block --disable-usage-stats --object-store-memory=268435456
    --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0
)

trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT
trap 'exit 130' TERM  # Slurm signals simselect too. Bash runs this only once that has saved and ended.

client_port=$((20000 + SLURM_JOB_ID % 10000))  # Unused, but Ray takes neither 0 nor "off" for it.
"${node[@]}" --head --port=0 --ray-client-server-port="$client_port" --include-dashboard=false >&2 &
announcement=$RAY_TMPDIR/ray/ray_current_cluster  # The head writes its address there when it is ready.
until [ -s "$announcement" ]; do
    kill -0 $! 2>/dev/null || { echo "Ray's head did not start. Its logs are in $RAY_TMPDIR." >&2; exit 1; }
    sleep 0.2
done
address=$(<"$announcement")

# The run starts on this node, and takes on the others as they join.
others=$((SLURM_JOB_NUM_NODES - 1))
if [ "$others" -gt 0 ]; then
    srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" \
        ${SLURM_CPUS_PER_TASK:+"--cpus-per-task=$SLURM_CPUS_PER_TASK"} --kill-on-bad-exit=0 --wait=0 "${node[@]}" --address="$address" >&2 &
fi

simselect run "$1" --run-dir "$2" --address "$address" "${@:3}"
