#!/bin/bash
# Start a one-node SLURM in a private network, run every template under it, and stop it.
# Needs root, hpcghca on PATH, and Debian's slurmctld slurmd slurm-client munge libpmix-dev iproute2.
#   [WITH_PRESETS=1] tests/platforms/slurm.sh [pmi2|pmix]       (pmi2 for MPICH, pmix for Open MPI)
set -euo pipefail
[[ -n ${IN_PRIVATE_NETWORK:-} ]] || IN_PRIVATE_NETWORK=1 exec unshare --net "$0" "$@"
mpi_type="${1:-pmi2}"
jobs="$(cd "$(dirname "$0")/../../jobs" && pwd)"
scratch="$(mktemp -d)"
daemons=()

stop() {
    local status=$?
    ((status == 0)) || tail -n 20 "$scratch"/*.log "$scratch"/*/slurm-*.out || true
    timeout 10 scancel --user=root || true
    sleep 2
    kill "${daemons[@]}" || true
    wait
    rm -rf "$scratch"
}

start() {
    local host
    host="$(hostname -s)"
    ip link set lo up
    ip addr add 127.0.0.2/8 dev lo
    chmod 755 "$scratch"
    mkdir "$scratch/state" "$scratch/spool"
    export SLURM_CONF="$scratch/slurm.conf"
    cat >"$SLURM_CONF" <<CONF
ClusterName=trial
SlurmctldHost=$host(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=pmi2
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=all Nodes=ALL Default=YES State=UP
CONF
    mungekey --create --keyfile="$scratch/munge.key"
    munged --foreground --force --key-file="$scratch/munge.key" --socket="$scratch/munge.socket" \
        --pid-file="$scratch/munge.pid" --seed-file="$scratch/munge.seed" 2>"$scratch/munge.log" &
    daemons+=($!)
    trap stop EXIT
    await test -S "$scratch/munge.socket"
    slurmctld -D 2>"$scratch/slurmctld.log" &
    daemons+=($!)
    slurmd -D 2>"$scratch/slurmd.log" &
    daemons+=($!)
    await node_is_idle
}

await() {
    local deadline=$((SECONDS + 600))
    until "$@" &>/dev/null; do
        ((SECONDS < deadline)) || { echo "timed out: $*" >&2; return 1; }
        sleep 0.5
    done
}
node_is_idle() { [[ $(sinfo --noheader --format=%t) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
is_pending() { [[ $(squeue --noheader --format=%t --jobs="$1") == PD ]]; }

# Copy a template, with the edits confined to its marked block.
adapt() {
    local edits="s/^mpi_type=.*/mpi_type=$mpi_type/; s/--ntasks=[0-9]*/--ntasks=2/; $2"
    sed "/^# ---- site settings/,/^# -----/ { $edits }" "$jobs/$1" >"$(basename "$1")"
    chmod +x "$(basename "$1")"
}

same_counts() {
    python3 -c 'import sys, xarray
ours, plain = (xarray.load_dataset(name) for name in sys.argv[1:])
xarray.testing.assert_equal(ours, plain)' "$1" "$2"
}

start
mkdir "$scratch/a folder with spaces"
cd "$scratch/a folder with spaces"
srun --mpi="$mpi_type" --ntasks=2 hpcghca doctor

echo "== a launcher that does not match"
status=0
srun --mpi=none --ntasks=2 hpcghca run -o never.nc || status=$?
[[ $status == 2 && ! -e never.nc ]]

echo "== a rank that leaves late, after srun's TERM"
cat >late.py <<'PYTHON'
import atexit, os, time
from hpcghca.cli.app import main
os.environ["SLURM_PROCID"] == "1" and atexit.register(time.sleep, 1)
try:
    main()
finally:
    from mpi4py import MPI
    MPI.Finalize()
PYTHON
status=0
srun --mpi="$mpi_type" --ntasks=2 --kill-on-bad-exit=1 \
    python3 late.py run --steps 1e9 --max-time 0:02 -o late.nc || status=$?
[[ $status == 75 ]]

echo "== an interactive shell, and the ranks and batch jobs that it starts"
small=(--length 1e6 -p "0.6,1" --stimulus log:1e-3:1:4 --steps 300)
adapt long_run.sbatch "s/^sweep=.*/sweep=(${small[*]})/"
cat >interactive.sh <<SHELL
set -eux
[[ \$SLURM_PROCID == 0 ]] || exit 0
hpcghca doctor | grep "launcher  *none"
srun --overlap --mpi=$mpi_type --ntasks=2 hpcghca bench --length 1e5 --steps 64 --format json >one.json
python3 -m json.tool one.json >/dev/null
srun --overlap --mpi=none --ntasks=2 hpcghca doctor 2>&1 | grep "does not match"
sbatch --wait --ntasks=1 --output=wrapped --wrap "hpcghca doctor"
if grep -E "note|warning" wrapped; then exit 1; fi
# MPICH's mpirun would start a step of its own, which the shell's step keeps from the cores.
HYDRA_LAUNCHER=fork mpirun -n 2 hpcghca run ${small[*]} -o shell.nc 2>&1 | grep "ranks 2"
sbatch --wait --output=submitted long_run.sbatch
grep "ranks 2" submitted
touch interactive.ok
SHELL
for shell in --mpi=none --mpi=pmi2; do
    script --quiet --command "srun $shell --ntasks=2 --pty bash interactive.sh" /dev/null < <(sleep 60)
    same_counts shell.nc long_run.nc
    rm interactive.ok shell.nc long_run.nc submitted
done

echo "== the warning signal, which reaches the child that reads a .mat file too"
python3 -c 'import numpy, scipy.io
scipy.io.savemat("large.mat", {"w": 1 - numpy.eye(4000)}, do_compression=True)'
job=$(sbatch --parsable --wrap "srun --mpi=$mpi_type hpcghca run --network large.mat -p 1e-3 -o mat.nc")
await pgrep -f "python.* -P -c"
scancel --signal=USR1 "$job"
await queue_is_empty
grep "stopped by SIGUSR1" "slurm-$job.out"

echo "== long_run.sbatch: SLURM's own warning signal, a requeue, and the finish"
# The signal comes up to 60 s early, so between 0 and 90 s into these three minutes.
steps=$(python3 -c 'import hpcghca
print(int(1.2e8 / hpcghca.dry_run(length=2e7, p=0.6, stimulus=0.1, steps=1e6, ranks=2)["seconds"]))')
long=(--length 2e7 -p 0.6 --stimulus 0.1 --steps "$steps") # about two minutes
adapt long_run.sbatch "s/--time=.*/--time=00:03:00/; s/^sweep=.*/sweep=(${long[*]})/"
job=$(sbatch --parsable long_run.sbatch)
await grep "stopped by SIGUSR1" "slurm-$job.out"
await is_pending "$job"
sleep 5 # SLURM refuses a restart in the very second that it ended the job
scontrol update jobid="$job" TimeLimit=30 StartTime=now
await queue_is_empty
grep -E "stopped by|resuming from|wrote" "slurm-$job.out"
grep -q "resuming from" "slurm-$job.out"
srun --mpi="$mpi_type" --ntasks=2 hpcghca run "${long[@]}" --quiet -o unbroken.nc
same_counts long_run.nc unbroken.nc

echo "== array.sh"
adapt array.sh "s/^ranks=.*/ranks=2/; s/^replicas=.*/replicas=3/; s/^sweep=.*/sweep=(${small[*]})/"
./array.sh "my array"
await queue_is_empty
hpcghca run "${small[@]}" --replicas 3 --quiet -o whole.nc
same_counts "my array/merged.nc" whole.nc
test -s "my array/response.png"

echo "== scaling.sbatch"
adapt scaling.sbatch "s/^strong_length=.*/strong_length=10000000/"
sbatch --wait scaling.sbatch
[[ $(wc -l <scaling/efficiency.csv) == 17 ]]
cat scaling/efficiency.csv

if [[ $mpi_type == pmi2 ]]; then
    echo "== apptainer.sbatch, with a stand-in for apptainer that only makes a user namespace"
    mkdir "$scratch/bin"
    printf '#!/bin/sh\nshift 2\nexec unshare -U --map-user=1000 --map-group=1000 "$@"\n' \
        >"$scratch/bin/apptainer"
    chmod +x "$scratch/bin/apptainer"
    adapt apptainer.sbatch "s/^sweep=.*/sweep=(${small[*]} --replicas 3)/"
    PATH="$scratch/bin:$PATH" sbatch --wait apptainer.sbatch
    same_counts container_run.nc whole.nc
fi

for preset in ${WITH_PRESETS:+paper lattices networks avalanches}; do
    echo "== $preset/run.sh"
    adapt "$preset/run.sh" ""
    RUN_FILES="$jobs/$preset" sbatch --wait run.sh quick "the $preset"
    [[ -n $(find "the $preset" -name '*.png') ]]
done
echo "all templates ran"
