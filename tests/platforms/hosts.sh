#!/bin/bash
# One job on three hosts that talk over TCP, with whichever MPI is on PATH.
# Needs root, hpcghca and mpirun on PATH, and Debian's iproute2.
set -euo pipefail
network="$(cd "$(dirname "$0")" && pwd)/network.sh"
scratch="$(mktemp -d)"
export HOSTS_STATE="$scratch/state" OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
"$network" up
trap '"$network" down; rm -rf "$scratch"' EXIT
mkdir "$scratch/shared"
cd "$scratch/shared"

# on HOSTS COMMAND...: a rank on each of the hosts, started from the login host.
on() {
    local hosts=$1 launcher
    shift
    if [[ $(mpirun --version) == *HYDRA* ]]; then
        launcher="-launcher ssh -launcher-exec $network -hosts $hosts"
    else
        launcher="--mca plm_rsh_agent $network --mca plm_rsh_no_tree_spawn 1 --mca btl tcp,self"
        launcher+=" --mca pml ob1 --bind-to none --host $hosts"
    fi
    timeout 600 "$network" hg0 mpirun "$launcher" -n "$(wc -w <<<"${hosts//,/ }")" "$@" </dev/null
}
ends_with() {
    local status=0
    "${@:2}" 2>"$scratch/said" || status=$?
    cat "$scratch/said"
    [[ $status == "$1" ]]
}
same_as_one_rank() {
    python3 -c 'import sys, xarray
xarray.testing.assert_equal(*map(xarray.load_dataset, sys.argv[1:]))' "$1" one.nc
}

job=(hpcghca run --length "3000,2e7" -p "0.6,1" --stimulus "1e-7,1e-3,0.1" --steps 2000
    --exchange-every 64 --raster-cells 0:100)
"${job[@]}" --quiet -o one.nc 2>/dev/null

echo "== three hosts, two kinds of CPU, and cold caches"
echo "export NUMBA_CPU_NAME=generic NUMBA_CPU_FEATURES=" >"$HOSTS_STATE/hg3.rc"
on hg1,hg2,hg3 hpcghca doctor 2>&1 | tee "$scratch/said"
grep -q "compiling the packed engine on hg1, hg3" "$scratch/said"
grep -q "generic (128-bit vectors.*) x1" "$scratch/said"
on hg1,hg2,hg3 "${job[@]}" --quiet -o three.nc 2>/dev/null
same_as_one_rank three.nc

echo "== a stop"
ends_with 75 on hg1,hg2 "${job[@]}" --max-time 0:03 -o moved.nc

echo "== a blind host, at a start and at a resume"
echo "mount -t tmpfs blind $PWD && cd $PWD" >"$HOSTS_STATE/hg2.rc"
for output in new.nc moved.nc; do
    ends_with 2 on hg1,hg2,hg3 "${job[@]}" --resume -o $output
    grep -q "host hg2 cannot see" "$scratch/said"
done
rm "$HOSTS_STATE/hg2.rc"

echo "== the resume, on other hosts"
ends_with 0 on hg3,hg1,hg2 "${job[@]}" --resume -o moved.nc >/dev/null
grep "resuming from" "$scratch/said"
same_as_one_rank moved.nc
echo "three hosts give the numbers of one rank"
