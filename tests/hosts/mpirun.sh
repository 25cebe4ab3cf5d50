#!/usr/bin/env bash
# Runs $MODEL as four tasks of Open MPI.
set -euo pipefail
ip link set lo up
hostname localhost
timeout 120 mpirun --allow-run-as-root --oversubscribe -n 4 "$MODEL" join --rendezvous "$FOLDER" "$@"
