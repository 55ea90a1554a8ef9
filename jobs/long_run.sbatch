#!/bin/bash
# Long chains on 256 ranks. It saves a checkpoint before its time limit and requeues itself.
#   sbatch jobs/long_run.sbatch
#SBATCH --job-name=hpcghca
#SBATCH --signal=USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- site settings and sizes ---------------------------------------------------------------------
##SBATCH --account=my_project     # if your site asks for these two, remove a # from each
##SBATCH --partition=my_partition
#SBATCH --ntasks=256
#SBATCH --time=01:00:00
#SBATCH --mem-per-cpu=500M
# module load mpi; source "$HOME/hpcghca-venv/bin/activate"
mpi_type=pmix # pmix for Open MPI, pmi2 for MPICH
sweep=(--length 1e8 --states 3 -p "0,0.6,1" --stimulus log:1e-8:1:33 --precision 0.1%)
output=long_run.nc
max_restarts=50
# --------------------------------------------------------------------------------------------------

set -uo pipefail
srun --mpi="$mpi_type" --kill-on-bad-exit=1 \
    hpcghca run "${sweep[@]}" --exchange-every 256 --resume --output "$output"
status=$?
if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < max_restarts)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
