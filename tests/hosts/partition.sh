#!/usr/bin/env bash
# Runs $MODEL on three hosts. One is cut off until the RTI has given up its connection, and later
# loses packets.
set -euo pipefail
# shellcheck source=tests/hosts/network.sh
source tests/hosts/network.sh
export FEDSTEP_TOKEN=between-test-hosts
trace=$FOLDER/trace

# Waits until a command succeeds.
await() { until "$@" 2>/dev/null; do sleep 0.02; done; }
has_cycles() { [ "$(wc -l <"$trace")" -ge "$1" ]; }
is_given_up() { ! ip netns exec node1 ss -Htn state established dst 10.77.0.3 | grep -q .; }

SUBJECT=rti ip netns exec node1 "$MODEL" serve --listen 10.77.0.1:15160 \
    --limit ping_s=1 --limit resume_s=100 2>"$FOLDER/rti.log" &
await grep -q listening "$FOLDER/rti.log"

join=(timeout 200 "$MODEL" join --rti 10.77.0.1:15160 --federates 2 --set run.jitter_ms=150 "$@")
ip netns exec node3 "${join[@]}" --seat agents-1 >/dev/null &
ip netns exec node2 "${join[@]}" --seat agents-0 >/dev/null &
ip netns exec node1 "${join[@]}" --seat environment-0 --trace "$trace" &
lead=$!

await has_cycles 2
ip link set port3 down
await is_given_up
ip link set port3 up
await has_cycles 5
grep -q "resumed a session" "$FOLDER/rti.log"

# A wrong neighbour drops that host's packets, for a tenth of the time.
(while ip -n node2 neigh replace 10.77.0.1 lladdr 02:00:00:00:00:01 dev eth0; do
    sleep 0.03
    ip -n node2 neigh del 10.77.0.1 dev eth0
    sleep 0.27
done) >/dev/null &
wait "$lead"
