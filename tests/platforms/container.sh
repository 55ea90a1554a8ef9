#!/bin/bash
# Build the image without a registry, and run a 2-rank job in it as a stranger on a read-only root.
# Needs root, and Debian's buildah and mmdebstrap. If $PIP_CERT is set, the build trusts it.
set -euo pipefail
project="$(cd "$(dirname "$0")/../.." && pwd)"
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
chmod 755 "$scratch"
buildah() { command buildah --root "$scratch/store" --storage-driver vfs "$@"; }

mmdebstrap --quiet --variant=minbase --include=ca-certificates bookworm "$scratch/base.tar"
base=$(buildah from scratch)
buildah add --quiet "$base" "$scratch/base.tar" /
buildah run --isolation chroot "$base" -- useradd --uid 1000 taken # as in Ubuntu's images
buildah commit --quiet "$base" localhost/base:trial

trust=()
[[ -z ${PIP_CERT:-} ]] || trust=(--volume "$PIP_CERT:/etc/ssl/certs/ca-certificates.crt:ro")
buildah bud --isolation chroot --pull-never "${trust[@]}" \
    --build-arg BASE=localhost/base:trial --tag localhost/hpcghca:trial "$project"
container=$(buildah from --pull-never localhost/hpcghca:trial)
[[ $(buildah run --isolation chroot "$container" -- id -u) == 1000 ]]

# buildah has no read-only root, so mount the image that way and enter it as an unknown user.
root=$(buildah mount "$container")
install -d -m 777 "$scratch/data"
# shellcheck disable=SC2016
unshare --mount bash -euc '
    mount --bind "$1" "$1" && mount -o remount,bind,ro "$1"
    mount --rbind /dev "$1/dev" && mount --rbind /proc "$1/proc" && mount --rbind /sys "$1/sys"
    mount --bind "$2" "$1/data"
    env -i PATH=/opt/hpcghca/bin:/usr/bin:/usr/sbin chroot --userspec=54321:54321 "$1" sh -euc "
        cd /data
        if touch /tmp/probe 2>/dev/null; then exit 1; fi
        mpirun -n 2 hpcghca doctor
        mpirun -n 2 hpcghca run --length 1e7 -p 0.6 --stimulus 0.01,0.1 --steps 300 -o curve.nc
        hpcghca-analysis plot curve.nc -o curve.png"
' inside "$root" "$scratch/data"
test -s "$scratch/data/curve.png"
echo "the image works"
