#!/bin/sh
# -force starts afresh: the DAG lists only the shards that were not done when it was written.
cd -- "$(dirname -- "$0")" && exec condor_submit_dag -force study.dag
