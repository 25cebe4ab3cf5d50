#!/usr/bin/env bash
# Runs $MODEL until its checkpoints have filled a small disk, and then resumes it on a larger one.
set -euo pipefail
ip link set lo up
mount -t tmpfs -o size=48k none "$FOLDER"
run=("$MODEL" run --federates 2 --checkpoint-every 1 --set run.checkpoints_kept=99 --set run.on_loss=continue "$@")
if error=$("${run[@]}" --out "$FOLDER" 2>&1); then
  echo "the disk never filled" >&2
  exit 1
fi
echo "$error" >&2
grep -q "cannot write the .*No space left on device" <<<"$error"
mount -o remount,size=10m "$FOLDER"
"${run[@]}" --resume "$FOLDER" 2>"$FOLDER/log"
grep -q "going on after cycle" "$FOLDER/log"
if grep damaged "$FOLDER/log" >&2; then exit 1; fi
