#!/bin/bash
# Test hosts hg1..hg3, and a login host hg0 that holds their bridge. None has a route out.
#   network.sh up | down | HOST COMMAND...      (the last form stands in for ssh)
# Each host has its own name, address, IPC, /dev/shm and kernel cache. $STATE/HOST.rc, if it exists,
# is sourced on entry: export NUMBA_CPU_NAME there, or mount something over a folder.
set -eu
STATE=${HOSTS_STATE:-${TMPDIR:-/tmp}/test-hosts}
while [[ $1 == -* ]]; do shift; done # ssh's options
case $1 in
up)
    mkdir -p "$STATE"
    echo "127.0.0.1 localhost" >"$STATE/hosts"
    echo "hosts: files" >"$STATE/nsswitch"
    for i in 0 1 2 3; do
        ip netns add hg$i
        ip -n hg$i link set lo up
        echo "10.77.0.1$i hg$i" >>"$STATE/hosts"
        if [ $i = 0 ]; then ip -n hg0 link add eth0 type bridge; else
            ip -n hg0 link add v$i type veth peer name eth0 netns hg$i
            ip -n hg0 link set v$i master eth0 up
        fi
        ip -n hg$i addr add 10.77.0.1$i/24 dev eth0
        ip -n hg$i link set eth0 up
    done ;;
down) for i in 0 1 2 3; do ip netns del hg$i; done ;;
hg[0-3])
    host=$1
    shift
    # shellcheck disable=SC2016
    exec ip netns exec "$host" unshare --uts --ipc --mount bash -ec '
        hostname $1; mount -t tmpfs shm /dev/shm
        mount --bind $2/hosts /etc/hosts; mount --bind $2/nsswitch /etc/nsswitch.conf
        [ $1 = hg0 ] || export HPCGHCA_CACHE_DIR=$2/cache-$1
        [ ! -f $2/$1.rc ] || . $2/$1.rc
        exec bash -c "$3"' - "$host" "$STATE" "$*" ;;
*) echo "unknown host $1" >&2; exit 255 ;;
esac
