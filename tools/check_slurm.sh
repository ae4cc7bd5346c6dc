#!/usr/bin/env bash
# Run a tiny config through workflow/profiles/slurm on a real one-node Slurm, and compare the
# datasets with a local run. For Debian, as root, on a machine that runs no Slurm of its own.
# At the end it stops the daemons, and removes their config, key and files.
set -euo pipefail

repository=$(cd "$(dirname "$0")/.." && pwd)
# Snakemake's plugin hides $SLURM_CONF from its jobs, so the config must lie in its usual place.
conf=/etc/slurm/slurm.conf
if [ -e $conf ] || pgrep -x 'slurmctld|slurmd' > /dev/null; then
    echo "Slurm is set up here already; use another machine." >&2
    exit 1
fi
make --silent -C "$repository" .venv/ready
export PATH=$repository/.venv/bin:$PATH:/usr/sbin

if ! dpkg -s slurmctld slurmd slurm-client munge > /dev/null 2>&1; then
    # Keep the packages from starting services of their own.
    if [ ! -e /usr/sbin/policy-rc.d ]; then
        printf '#!/bin/sh\nexit 101\n' > /usr/sbin/policy-rc.d
        chmod +x /usr/sbin/policy-rc.d
        trap 'rm /usr/sbin/policy-rc.d' EXIT
        made_policy=yes
    fi
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        slurmctld slurmd slurm-client munge
    [ -z "${made_policy:-}" ] || rm /usr/sbin/policy-rc.d
fi

scratch=$(mktemp -d)
chmod 755 "$scratch"
daemons=()
stop() {
    status=$?
    [ "$status" = 0 ] || tail -n 20 "$scratch"/*.log >&2
    timeout 10 scancel --me 2> /dev/null || true
    kill "${daemons[@]}" 2> /dev/null || true
    wait
    rm -f $conf
    if [ "$status" = 0 ]; then rm -rf "$scratch"; else echo "Kept $scratch" >&2; fi
}
trap stop EXIT

node=$(hostname -s)
mkdir "$scratch"/{state,spool,cluster,local}
cat > $conf << CONF
ClusterName=propagon
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
MailProg=/bin/true
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 RealMemory=6000
PartitionName=tiny Nodes=ALL Default=YES MaxTime=60 State=UP
CONF

mungekey --create --keyfile="$scratch/munge.key"
munged --foreground --force --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
    --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" > "$scratch/munged.log" 2>&1 &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    $daemon -D > "$scratch/$daemon.log" 2>&1 &
    daemons+=($!)
done
timeout 60 srun true

# The larger glass is quenched on two ranks, over several jobs.
cat "$repository/tests/data/tiny.yaml" - > "$scratch/config.yaml" << CONFIG
mpi: {ranks: [{from_atoms: 200, ranks: 2}]}
cluster: {max_runtime: 10, slowdown: 300}
CONFIG
run=(snakemake --snakefile "$repository/Snakefile" --configfile "$scratch/config.yaml" --quiet rules)

# This cluster keeps no accounts, so job states come from squeue.
"${run[@]}" --directory "$scratch/cluster" --profile "$repository/workflow/profiles/slurm" \
    --slurm-no-account --slurm-status-command squeue --slurm-init-seconds-before-status-checks 2 \
    --seconds-between-status-checks 2 --retries 0
grep -r '2 ranks under srun' "$scratch"/cluster/results/logs/quench{,_leg}
"${run[@]}" --directory "$scratch/local" --cores 2

python - "$scratch" << 'PYTHON'
import sys
from pathlib import Path

import xarray as xr

from propagon import open_dataset

for name in ("glasses", "damping", "vdsf", "conductivity", "bulk", "claims"):
    both = (Path(sys.argv[1], run, f"results/datasets/{name}.nc") for run in ("cluster", "local"))
    xr.testing.assert_allclose(*map(open_dataset, both), rtol=1e-6)
    print(f"{name}.nc agrees")
PYTHON
