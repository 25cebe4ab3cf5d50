#!/usr/bin/env bash
# Runs $MODEL as four tasks of MPICH, while another job waits for a guest in the same folder.
set -euo pipefail
ip link set lo up
hostname localhost
job=(timeout 120 mpiexec.hydra -n 4 "$MODEL" join --rendezvous "$FOLDER")
"${job[@]}" --set 'run.guests=["absent"]' >/dev/null 2>&1 &
until compgen -G "$FOLDER/fedstep-rti*" >/dev/null; do
    kill -0 $!
    sleep 0.05
done
"${job[@]}" "$@"
