#!/bin/bash
# Draw the response curves and the dynamic range against p in 1, 2 and 3 dimensions, and some waves.
#   laptop:   jobs/lattices/run.sh [quick|full] [FOLDER]
#   cluster:  sbatch jobs/lattices/run.sh full FOLDER        (from the folder that holds jobs/)
# If it is stopped, run it again: it continues where it was.
#SBATCH --job-name=hpcghca-lattices
#SBATCH --signal=USR1@120
#SBATCH --open-mode=append

# ---- site settings -------------------------------------------------------------------------------
##SBATCH --account=my_project     # if your site asks for these two, remove a # from each
##SBATCH --partition=my_partition
#SBATCH --ntasks=32
#SBATCH --time=02:00:00
#SBATCH --mem-per-cpu=1G
# module load mpi; source "$HOME/hpcghca-venv/bin/activate"
mpi_type="${MPI_TYPE:-pmix}" # pmix for Open MPI, pmi2 for MPICH
ranks="${RANKS:-2}"          # outside SLURM
# --------------------------------------------------------------------------------------------------

set -euo pipefail
preset="${1:-quick}"
folder="${2:-lattices-$preset}"

case $preset in
quick) precision=0.3% square=512 cube=64 steps=3000 ;;
full) precision=0.05% square=2048 cube=192 steps=10000 ;;
*)
    echo "error: the preset is quick or full, not '$preset'" >&2
    exit 2
    ;;
esac
# sbatch runs a copy of this script, away from draw.py.
here="${RUN_FILES:-$(dirname "${BASH_SOURCE[0]}")}"
[[ -f $here/draw.py ]] || here="${SLURM_SUBMIT_DIR:-.}/jobs/lattices"
launch=(mpirun -n "$ranks")
[[ -z ${SLURM_JOB_ID:-} ]] || launch=(srun --mpi="$mpi_type" --kill-on-bad-exit=1)

# simulate NAME OPTION...
simulate() {
    echo "simulating $1 (at $SECONDS s)"
    "${launch[@]}" hpcghca run "${@:2}" --resume --quiet --output "$folder/$1.nc" </dev/null
}

mkdir -p -- "$folder"
stimuli=log:1e-7:0.1:19,0.2,0.3,0.45,0.6,0.75,0.9,1
simulate chain -p lin:0:0.9:10,0.95,0.98,1 --stimulus $stimuli --precision $precision
# An active start without a stimulus gives the spontaneous rate.
lattice=(--start active --stimulus "0,$stimuli" --steps "$steps")
simulate square --dimensions 2 --length $square "${lattice[@]}" \
    -p lin:0:1:11,0.35,0.38,0.39,0.41,0.42,0.45
simulate cube --dimensions 3 --length $cube "${lattice[@]}" \
    -p lin:0:1:11,0.15,0.21,0.22,0.23,0.25
simulate waves --dimensions 2 --length 256 --states 10 -p 0.47,0.6,0.85,1 --stimulus 1e-5 \
    --burn-in 400 --steps 64 --raster-cells 0:256

python3 "$here/draw.py" "$folder"
hpcghca-analysis plot "$folder/waves.nc" --kind snapshot -o "$folder/waves.png" --overwrite
hpcghca-analysis plot "$folder/waves.nc" --kind movie -o "$folder/waves.gif" --overwrite
echo "the pictures are in $folder ($SECONDS s)"
