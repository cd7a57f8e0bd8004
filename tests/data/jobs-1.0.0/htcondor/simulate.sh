#!/bin/sh
export XDG_CACHE_HOME="$PWD/.cache" MPLCONFIGDIR="$PWD/.cache/matplotlib"
shard=$1
exec /gone/bin/python -m cwroc simulate study.toml --shard "$shard/3" -o "shard-$shard.h5" \
    --workers=2 --max-time=6900 --custom-statistic=custom_0.py:doubled
