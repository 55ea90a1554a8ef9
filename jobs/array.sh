#!/bin/bash
# A job array with one replica of a sweep in each task, and a job that then merges and plots them.
#   jobs/array.sh [FOLDER]        (on the login node; run it again to finish what was stopped)
#SBATCH --job-name=hpcghca-array
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- site settings and sizes ---------------------------------------------------------------------
##SBATCH --account=my_project     # if your site asks for these two, remove a # from each
##SBATCH --partition=my_partition
#SBATCH --time=01:00:00
#SBATCH --mem-per-cpu=1G
# module load mpi; source "$HOME/hpcghca-venv/bin/activate"
mpi_type=pmix # pmix for Open MPI, pmi2 for MPICH
ranks=16
replicas=10
sweep=(--length 1e7 --states "3,10" -p "0,0.6,1" --stimulus log:1e-6:1:25 --precision 0.3%) # in each replica
max_restarts=50
# --------------------------------------------------------------------------------------------------

set -euo pipefail
folder="${1:-array}"
case "${2:-submit}" in
submit)
    mkdir -p -- "$folder"
    array=$(sbatch --parsable --array="0-$((replicas - 1))" --ntasks="$ranks" "$0" "$folder" simulate)
    sbatch --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes --ntasks=1 \
        "$0" "$folder" merge
    ;;
simulate)
    status=0
    srun --mpi="$mpi_type" --kill-on-bad-exit=1 \
        hpcghca run "${sweep[@]}" --first-replica "$SLURM_ARRAY_TASK_ID" --exchange-every 256 \
        --resume --output "$folder/replica-$SLURM_ARRAY_TASK_ID.nc" || status=$?
    if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < max_restarts)); then
        scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
    fi
    exit "$status"
    ;;
merge)
    parts=()
    for ((replica = 0; replica < replicas; replica++)); do
        parts+=("$folder/replica-$replica.nc")
    done
    hpcghca-analysis merge "${parts[@]}" --output "$folder/merged.nc" --overwrite
    hpcghca-analysis plot "$folder/merged.nc" --output "$folder/response.png" --overwrite
    ;;
esac
