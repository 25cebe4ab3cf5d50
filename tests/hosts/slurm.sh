#!/usr/bin/env bash
# Starts a Slurm of three nodes, and submits the shipped batch script for $MODEL to it.
set -euo pipefail
# shellcheck source=tests/hosts/network.sh
source tests/hosts/network.sh
script=$PWD/federations/tileworld/cluster.sbatch
cd "$FOLDER"
trap '[ $? = 0 ] || tail -n 20 ./*.log >&2' EXIT

ip link set lo up
ip address add 10.77.0.9/24 dev switch
hostname head
printf '%s\n' '127.0.0.1 localhost' '10.77.0.9 head' 10.77.0.{1\ node1,2\ node2,3\ node3} >hosts
mount --bind hosts /etc/hosts

mkdir /run/munge
(umask 077 && head -c 128 /dev/urandom >munge.key)
munged --force --key-file="$PWD/munge.key" --log-file="$PWD/munge.log" --seed-file="$PWD/munge.seed" 2>>munge.log

export SLURM_CONF=$PWD/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
StateSaveLocation=$PWD
SlurmdSpoolDir=$PWD/spool-%n
SlurmdPidFile=$PWD/%n.pid
SlurmctldPidFile=$PWD/head.pid
SlurmctldLogFile=$PWD/head.log
SlurmdLogFile=$PWD/%n.log
NodeName=node[1-3] CPUs=2
PartitionName=all Nodes=ALL Default=YES State=UP
END
slurmctld -c
for node in node1 node2 node3; do
    mkdir "spool-$node"
    nsenter --net="/run/netns/$node" unshare --uts sh -c "hostname $node && slurmd -N $node"
done

timeout 180 sbatch --wait --nodes=3 --ntasks=4 --output=summary.json --error=job.log "$script" "$@" >&2
cat summary.json
