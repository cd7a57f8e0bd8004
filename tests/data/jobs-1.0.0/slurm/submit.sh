#!/bin/bash
# Submits the shards that were not done when this file was written, then the merge.
set -e
cd -- "$(dirname -- "$0")"
logs="${PWD//%/%%}/logs"  # Slurm expands % anywhere in the path
: > submitted.txt

submit() {
    job=$(sbatch --parsable "$@")
    echo "${job%%;*}" >> submitted.txt
}

submit --output="$logs/%A_%a.log" --array=0-2 simulate.sbatch 0
submit --output="$logs/merge-%j.log" --dependency="afterok:$(paste -s -d : submitted.txt)" --kill-on-invalid-dep=yes merge.sbatch
echo "Slurm jobs $(paste -s -d , submitted.txt)"
