#!/bin/bash
# Draw the transition of the threshold rule, and the peak of the dynamic range, on two networks.
#   laptop:   jobs/networks/run.sh [quick|full] [FOLDER]
#   cluster:  sbatch jobs/networks/run.sh full FOLDER
# If it is stopped, run it again: it continues where it was.
#SBATCH --job-name=hpcghca-networks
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
folder="${2:-networks-$preset}"

case $preset in
quick) transition=0.1% replicas=1 nodes=1e4 precision=0.5% ;;
full) transition=0.01% replicas=32 nodes=1e5 precision=0.1% ;;
*)
    echo "error: the preset is quick or full, not '$preset'" >&2
    exit 2
    ;;
esac
launch=(mpirun -n "$ranks")
[[ -z ${SLURM_JOB_ID:-} ]] || launch=(srun --mpi="$mpi_type" --kill-on-bad-exit=1)

# simulate NAME OPTION...
simulate() {
    echo "simulating $1 (at $SECONDS s)"
    "${launch[@]}" hpcghca run "${@:2}" --resume --quiet --output "$folder/$1.nc" </dev/null
    hpcghca-analysis plot "$folder/$1.nc" --kind "$1" --theory -o "$folder/$1.png" --overwrite
}

mkdir -p -- "$folder"
# For your own connectome, give its file here, with --edges if it is not symmetric.
simulate transition --network small-world:5000:10:0.6 --weights exponential --recovery 0.3 \
    --threshold lin:1:3:21 --stimulus 1e-3 --clusters --precision $transition \
    --replicas $replicas
# An active start without a stimulus gives the spontaneous rate.
simulate range --network random:$nodes:10 --states 5 -p lin:0.05:0.15:11 --start active \
    --stimulus 0,log:1e-5:1:16 --precision $precision
echo "the pictures are in $folder ($SECONDS s)"
