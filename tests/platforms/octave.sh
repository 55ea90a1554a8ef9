#!/bin/bash
# Open a new result in Octave. Needs hpcghca on PATH, and Debian's octave and octave-netcdf.
set -euo pipefail
scratch="$(mktemp -d)"
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
hpcghca run --length 1e4 -p 0.5 --stimulus 0.01,1 --raster-cells 0:9 --quiet -o größe.nc
octave --no-gui --quiet --eval '
    pkg load netcdf
    ncdisp("größe.nc");
    assert(any(strcmp({ncinfo("größe.nc").Variables.Name}, "stationary_method")));
    assert(deblank(ncread("größe.nc", "stationary_method")(:, 2).'"'"'), "exact");
    assert(ncread("größe.nc", "stationary_rate")(2), 1 / 3, 1e-15);
    disp("Octave read the result")'
