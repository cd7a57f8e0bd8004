#!/bin/bash
#SBATCH --job-name=cwroc
#SBATCH --account=gw
#SBATCH --partition=p
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=2
#SBATCH --mem=714M
#SBATCH --time=02:00:00
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --qos=long

# The argument is the shard that this array's index 0 stands for.
shard=$((SLURM_ARRAY_TASK_ID + ${1:-0}))
/gone/bin/python -m cwroc simulate study.toml --shard "$shard/3" -o "shards/shard-$shard.h5" \
    --workers=2 --max-time=6900 --custom-statistic=custom_0.py:doubled
status=$?
if [ "$status" -eq 85 ]; then
    # Out of time: queue again, and go on from the checkpoint.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}"
fi
exit "$status"
