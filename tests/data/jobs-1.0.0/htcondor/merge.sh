#!/bin/sh
export XDG_CACHE_HOME="$PWD/.cache" MPLCONFIGDIR="$PWD/.cache/matplotlib"
set -e
rm -f results/finished
/gone/bin/python -m cwroc merge shards -o run.h5 --overwrite
/gone/bin/python -m cwroc report run.h5 -o results --overwrite
: > results/finished
