#!/bin/bash
# The kernels against the plain rules, with the AES of an emulated aarch64. It needs Debian's
# qemu-user-static, and takes a quarter of an hour.
#   tests/platforms/arm.sh FOLDER
set -euo pipefail
project="$(cd "$(dirname "$0")/../.." && pwd)"
mkdir -p "$1" && cd "$1"
if [ ! -d site ]; then
    mkdir -p root state/lists/partial debs/archives/partial && : >state/status
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "Dir::State=$PWD/state"
        -o "Dir::State::status=$PWD/state/status" -o "Dir::Cache=$PWD/debs")
    "${apt[@]}" update
    "${apt[@]}" install -y -d --no-install-recommends python3 libstdc++6 libgomp1 zlib1g
    for package in debs/archives/*.deb; do dpkg -x "$package" root; done
    python3 -m pip install -q --target site --only-binary :all: \
        --platform manylinux{_2_28,_2_27,2014}_aarch64 \
        numba scipy xarray netCDF4 psutil typer mpi4py defusedxml pytest pytest-timeout hypothesis
fi
cat >python <<END
#!/bin/sh
exec qemu-aarch64-static -cpu neoverse-n1 -0 "\$0" -L "$PWD/root" "$PWD/root/usr/bin/python3" "\$@"
END
chmod +x python
export PYTHONHOME="$PWD/root/usr" PYTHONPATH="$project:$project/tests:$PWD/site"
export HPCGHCA_CACHE_DIR="$PWD/cache" NUMBA_CPU_NAME=neoverse-n1 NUMBA_CPU_FEATURES=+neon,+aes
tests="$project/tests/simulator"
options=(-q -o addopts= --timeout 0 -p no:cacheprovider)
"$PWD/python" -m pytest "${options[@]}" "$tests/kernels/test_generators.py" # with the table too
"$PWD/python" -c "import sys, pytest, targets; targets.LESSER.clear(); sys.exit(pytest.main())" \
    "${options[@]}" "$tests/engines" -k "test_short_chains or in_batches or kernels_equal_the_rule \
    or waves_enter or rule_from_rest or test_grids or test_networks"
