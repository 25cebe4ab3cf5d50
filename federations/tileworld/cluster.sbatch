#!/bin/bash
# Runs a model on a Slurm cluster, with one federate in each task:
#
#     sbatch --ntasks=33 cluster.sbatch paper.toml --set model.agents=20000
#
# The arguments go to `join`. Set MODEL to run another command than `tileworld`. Submit from a
# folder that all nodes share: the first task serves the RTI, and leaves its address there.
# With --out DIR, the signal before the time limit writes a checkpoint; go on with --resume DIR.
#
#SBATCH --job-name=fedstep
#SBATCH --ntasks=5
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@120

exec srun --kill-on-bad-exit "${MODEL:-tileworld}" join --rendezvous "$SLURM_SUBMIT_DIR" "$@"
