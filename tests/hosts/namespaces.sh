#!/usr/bin/env bash
# Runs $MODEL as three tasks, each on a host of its own.
set -euo pipefail
# shellcheck source=tests/hosts/network.sh
source tests/hosts/network.sh

export FEDSTEP_TOKEN=between-test-hosts
tasks=()
for rank in 2 1 0; do
    PMI_RANK=$rank PMI_SIZE=3 ip netns exec "node$((rank + 1))" \
        timeout 120 "$MODEL" join --rti 10.77.0.1:15160 --serve "$@" &
    tasks+=($!)
done
for task in "${tasks[@]}"; do wait "$task"; done
