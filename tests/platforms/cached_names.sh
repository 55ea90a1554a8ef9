#!/bin/bash
# Stop a job 20 times at random moments, while each rank sees the output's folder as an NFS client
# of its own does: with names cached for 30 s. The ranks swap clients from job to job.
# Needs root, hpcghca and mpirun on PATH, and Debian's libfuse3-dev, fuse3 and pkg-config.
set -euo pipefail
[[ -n ${HAS_OWN_MOUNTS:-} ]] || HAS_OWN_MOUNTS=1 exec unshare --mount "$0" "$@"
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
scratch="$(mktemp -d)"
cd "$scratch"
mkdir server client0 client1
touch config.h
read -ra flags < <(pkg-config fuse3 --cflags --libs)
cc -w -I. /usr/share/doc/libfuse3-dev/examples/passthrough_ll.c "${flags[@]}" -o view
trap 'umount "$scratch"/client?; wait; rm -rf "$scratch"' EXIT
for client in client0 client1; do
    ./view -f -o "source=$scratch/server,timeout=30,cache=auto,flock" $client 2>/dev/null &
    until mountpoint -q $client; do sleep 0.1; done
done

job=(hpcghca run --length "1e5,2e7" -p 0.6 --stimulus "0.1,0.2" --steps 2e4 --exchange-every 64)
start() {
    local own=("${job[@]}" --checkpoint-every 0.3s -o run.nc "${@:2}")
    mpirun -n 1 env -C "client$(($1 % 2))" "${own[@]}" : \
        -n 1 env -C "client$((1 - $1 % 2))" "${own[@]}" </dev/null >said 2>&1 &
    launcher=$!
}
ranks() {
    python3 -c 'import psutil, sys
family = psutil.Process(int(sys.argv[1])).children(recursive=True)
print(*(child.pid for child in family if child.name() == "hpcghca"))' "$launcher"
}
newest() { find server -path '*.checkpoint/[0-9]*' -prune -printf '%f\n' 2>/dev/null | sort | tail -1; }

echo "== a run with another seed leaves the same names in both caches"
for turn in 0 1; do
    start $turn --seed 2 --resume --max-time 2s
    wait $launcher || [[ $? == 75 ]]
done
start 0 --overwrite --max-time 0.1s
wait $launcher || [[ $? == 75 ]]

RANDOM=1
signals=(USR1 KILL)
for turn in {1..20}; do
    before=$(newest)
    start "$turn" --resume
    until grep -qs ETA said; do kill -0 $launcher && sleep 0.05; done
    read -ra pids < <(ranks)
    sleep "0.$((RANDOM % 900 + 100))"
    signal=${signals[RANDOM % 2]} status=0
    kill "-$signal" "${pids[RANDOM % 2]}"
    wait $launcher || status=$?
    echo "stop $turn: $signal, status $status, checkpoint $before to $(newest)"
    grep -q "resuming from run.nc.checkpoint/$before" said
    if grep -E "damaged|error:" said; then exit 1; fi
    [[ $signal == KILL || $status == 75 ]]
    rm said
done
start 1 --resume
wait $launcher
mpirun -n 2 "${job[@]}" --quiet -o unbroken.nc
python3 -c 'import xarray
xarray.testing.assert_equal(*map(xarray.load_dataset, ["server/run.nc", "unbroken.nc"]))'
[[ $(ls -A server) == run.nc ]]
echo "all 20 stops resumed, and ended with the numbers of an unbroken run"
