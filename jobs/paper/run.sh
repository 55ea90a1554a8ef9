#!/bin/bash
# Simulate and redraw all figures of the paper, and check its claims.
#   laptop:   jobs/paper/run.sh [quick|full] [FOLDER] [DATA.csv]
#   cluster:  sbatch jobs/paper/run.sh full FOLDER        (from the folder that holds jobs/)
# If it is stopped, run it again: it continues where it was.
#SBATCH --job-name=hpcghca-paper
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
folder="${2:-paper-$preset}"
data="${3:-}"

if [[ $preset != quick && $preset != full ]]; then
    echo "error: the preset is quick or full, not '$preset'" >&2
    exit 2
fi
if [[ -n $data && ! -r $data ]]; then
    echo "error: cannot read $data" >&2
    exit 2
fi
# sbatch runs a copy of this script, away from the run files.
run_files="${RUN_FILES:-$(dirname "${BASH_SOURCE[0]}")}"
[[ -f $run_files/linear.toml ]] || run_files="${SLURM_SUBMIT_DIR:-.}/jobs/paper"
if [[ -n ${SLURM_JOB_ID:-} ]]; then
    launch=(srun --mpi="$mpi_type" --kill-on-bad-exit=1)
else
    launch=(mpirun -n "$ranks")
fi

# The claims about the pair approximation rest on errors of a tenth of a per cent.
quick_precision() {
    case $1 in
    linear) echo 0.05% ;;
    response | coupling | many_states) echo 0.2% ;;
    *) echo 0.5% ;;
    esac
}

# simulate NAME RUN_FILE [OPTION...]
simulate() {
    echo "simulating $1 (at $SECONDS s)"
    "${launch[@]}" hpcghca run "$run_files/$2.toml" "${@:3}" \
        --exchange-every 256 --resume --quiet --output "$folder/results/$1.nc" </dev/null
}

mkdir -p -- "$folder/results"
for name in linear response coupling many_states short_chains long_chain sizes near_one retina; do
    if [[ $preset == full ]]; then
        simulate "$name" "$name"
    else
        simulate "$name" "$name" --replicas 1 --precision "$(quick_precision "$name")"
    fi
done
# What L = 60n loses of the range is small. It needs a far longer chain, and precise rates around
# 10 % and 90 % of the maximum.
loss() { simulate "loss_$1" sizes --states "$1" --length "$((60 * $1)),1e5" --stimulus "$2" "${@:3}"; }
loss 3 log:3e-4:1.6e-3:4,log:0.35:0.7:4 --replicas 1 --precision 0.1%
loss 10 log:2.7e-5:1.4e-4:4,log:0.08:0.3:4 --replicas 1 --precision 0.07%
loss 30 log:3e-6:1.6e-5:4,log:0.015:0.08:4 --replicas 1 --precision 0.07%
hpcghca-analysis figures "$folder/results" -o "$folder/figures" --overwrite ${data:+--data "$data"}
echo "the figures and claims.csv are in $folder/figures ($SECONDS s)"
