#!/bin/bash
#SBATCH --job-name=cwroc-merge
#SBATCH --account=gw
#SBATCH --partition=p
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --mem=701M
#SBATCH --time=02:00:00
#SBATCH --open-mode=append
#SBATCH --requeue
#SBATCH --qos=long

set -e
rm -f results/finished
/gone/bin/python -m cwroc merge shards -o run.h5 --overwrite
/gone/bin/python -m cwroc report run.h5 -o results --overwrite
: > results/finished
