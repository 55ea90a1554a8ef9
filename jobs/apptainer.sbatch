#!/bin/bash
# A run inside the container. docs/clusters.md says how to build the image, and what was tried.
#   sbatch jobs/apptainer.sbatch        (submit it again to continue after a stop)
#SBATCH --job-name=hpcghca-apptainer
#SBATCH --open-mode=append

# ---- site settings and sizes ---------------------------------------------------------------------
##SBATCH --account=my_project     # if your site asks for these two, remove a # from each
##SBATCH --partition=my_partition
#SBATCH --nodes=1
#SBATCH --ntasks=32
#SBATCH --time=01:00:00
#SBATCH --mem-per-cpu=500M
# module load apptainer
image="hpcghca.sif"
max_time=55m # a little under --time, so that no signal has to pass through the container
sweep=(--length 1e8 --states 3 -p "0,0.6,1" --stimulus log:1e-6:1:25 --precision 0.1%)
output=container_run.nc
# --------------------------------------------------------------------------------------------------

set -euo pipefail
# Without setuid, each rank gets its own user namespace, and may not read the others' memory.
export MPIR_CVAR_CH4_CMA_ENABLE=0 UCX_POSIX_USE_PROC_LINK=n
# The image holds MPICH, so pmi2 is right whatever MPI the site has.
srun --mpi=pmi2 --kill-on-bad-exit=1 apptainer exec "$image" \
    hpcghca run "${sweep[@]}" --exchange-every 256 --max-time "$max_time" --resume --output "$output"
