#!/bin/bash
# Runs a one-node Slurm in the folder $1 until standard input closes. Start it under `unshare -n`.
# Further scheduler parameters may follow in $2.
set -eu
D=$1
ip link set lo up
ip addr add 127.0.0.2/8 dev lo # without a second address the daemons fail in getaddrinfo
mkdir "$D/state" "$D/spool"
export SLURM_CONF=$D/slurm.conf
cat > "$SLURM_CONF" <<CONF
ClusterName=t
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$D/munge.sock,cred_expire=5
StateSaveLocation=$D/state
SlurmdSpoolDir=$D/spool
SlurmctldPidFile=$D/slurmctld.pid
SlurmdPidFile=$D/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1${2:+,$2}
SlurmdParameters=config_overrides
MailProg=/bin/true
KillWait=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=p Nodes=ALL Default=YES
PartitionName=unlisted Nodes=ALL Hidden=YES
CONF
mungekey -c -k "$D/munge.key"
munged -F -S "$D/munge.sock" --key-file="$D/munge.key" --pid-file="$D/munged.pid" \
    --seed-file="$D/munged.seed" 2> "$D/munged.log" &
trap 'scancel --me || true; kill $(jobs -p); wait' EXIT
for _ in $(seq 100); do [ -S "$D/munge.sock" ] || sleep 0.1; done
slurmctld -D -c > "$D/slurmctld.log" 2>&1 &
slurmd -D -N localhost > "$D/slurmd.log" 2>&1 &
for _ in $(seq 100); do
    if [ "$(sinfo -ho %T)" = idle ]; then
        echo ready
        read -r _ || true
        exit
    fi
    sleep 0.3
done
tail "$D"/*.log >&2
exit 1
