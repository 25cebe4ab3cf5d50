# shellcheck shell=bash
# Makes the hosts node1 to node3, at 10.77.0.1 to 10.77.0.3 on one bridge.
mount -t tmpfs none /run
ip link add switch type bridge
ip link set switch up
for n in 1 2 3; do
    ip netns add "node$n"
    ip link add "port$n" type veth peer name eth0 netns "node$n"
    ip link set "port$n" master switch up
    ip -n "node$n" address add "10.77.0.$n/24" dev eth0
    ip -n "node$n" link set eth0 up
    ip -n "node$n" link set lo up
done
