#!/bin/bash
# Find the critical point and the exponents of avalanches on a square, a cube and a random network.
#   laptop:   jobs/avalanches/run.sh [quick|full] [FOLDER]
#   cluster:  sbatch jobs/avalanches/run.sh full FOLDER
# If it is stopped, run it again: it continues where it was.
#SBATCH --job-name=hpcghca-avalanches
#SBATCH --signal=USR1@120
#SBATCH --open-mode=append

# ---- site settings -------------------------------------------------------------------------------
##SBATCH --account=my_project     # if your site asks for these two, remove a # from each
##SBATCH --partition=my_partition
#SBATCH --ntasks=128
#SBATCH --time=24:00:00
#SBATCH --mem-per-cpu=3G
# module load mpi; source "$HOME/hpcghca-venv/bin/activate"
mpi_type="${MPI_TYPE:-pmix}" # pmix for Open MPI, pmi2 for MPICH
ranks="${RANKS:-2}"          # outside SLURM
# --------------------------------------------------------------------------------------------------

set -euo pipefail
preset="${1:-quick}"
folder="${2:-avalanches-$preset}"

case $preset in
quick) trials=3e5 nodes=4e6 ;;
full) trials=1e8 nodes=2e7 ;;
*)
    echo "error: the preset is quick or full, not '$preset'" >&2
    exit 2
    ;;
esac
launch=(mpirun -n "$ranks")
[[ -z ${SLURM_JOB_ID:-} ]] || launch=(srun --mpi="$mpi_type" --kill-on-bad-exit=1)

# spread NAME OPTION...
spread() {
    echo "simulating $1 (at $SECONDS s)"
    "${launch[@]}" hpcghca avalanches "${@:2}" --trials "$trials" --resume --quiet \
        --output "$folder/$1.nc" </dev/null
    hpcghca-analysis avalanches "$folder/$1.nc"
    hpcghca-analysis plot "$folder/$1.nc" --kind avalanches -o "$folder/$1.png" --overwrite
}

mkdir -p -- "$folder"
spread square --dimensions 2 -p lin:0.4003:0.4015:5 --max-steps 2048
spread cube --dimensions 3 -p lin:0.2192:0.22:5 --max-steps 1024
spread network --network "regular:$nodes:6" -p lin:0.199:0.201:5 --max-steps 256
echo "the pictures are in $folder ($SECONDS s)"
