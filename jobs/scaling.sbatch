#!/bin/bash
# Strong and weak scaling on 1, 2, 4, ... ranks. Writes a JSON file for each, and a table.
#   sbatch jobs/scaling.sbatch
#SBATCH --job-name=hpcghca-scaling

# ---- site settings and sizes ---------------------------------------------------------------------
##SBATCH --account=my_project     # if your site asks for these two, remove a # from each
##SBATCH --partition=my_partition
#SBATCH --ntasks=256
#SBATCH --time=00:30:00
#SBATCH --mem-per-cpu=500M
# module load mpi; source "$HOME/hpcghca-venv/bin/activate"
mpi_type=pmix # pmix for Open MPI, pmi2 for MPICH
strong_length=100000000
weak_cells_per_rank=390625
folder=scaling
# --------------------------------------------------------------------------------------------------

set -euo pipefail
mkdir -p -- "$folder"
# Left to itself, srun spreads a small step over all nodes, where each rank has the memory to itself.
nodes_for() {
    local left=$1 nodes=0 part copies
    for part in ${SLURM_TASKS_PER_NODE//,/ }; do # as in 64(x3),17
        [[ $part =~ ^([0-9]+)(\(x([0-9]+)\))?$ ]]
        for ((copies = ${BASH_REMATCH[3]:-1}; copies > 0 && left > 0; copies--)); do
            left=$((left - BASH_REMATCH[1]))
            nodes=$((nodes + 1))
        done
    done
    echo "$nodes"
}
bench() {
    srun --mpi="$mpi_type" --kill-on-bad-exit=1 --ntasks="$2" \
        --nodes="$(nodes_for "$2")" --relative=0 \
        hpcghca bench --length "$3" --exchange-every 256 --format json >"$folder/$1-$2.json"
}
for ((ranks = 1; ranks <= SLURM_NTASKS; ranks *= 2)); do
    bench strong "$ranks" "$strong_length"
    bench weak "$ranks" "$((ranks * weak_cells_per_rank))"
done

python3 - "$folder" <<'PYTHON' | tee "$folder/efficiency.csv"
import json, pathlib, sys

print("scaling,ranks,workload,updates_per_ns,efficiency")
for kind in ("strong", "weak"):
    runs = [json.loads(f.read_text()) for f in pathlib.Path(sys.argv[1]).glob(f"{kind}-*.json")]
    runs.sort(key=lambda run: run["ranks"])
    for run in runs:
        for row, alone in zip(run["workloads"], runs[0]["workloads"]):
            speed = row["updates_per_ns"]
            efficiency = speed / alone["updates_per_ns"] / run["ranks"]
            print(f"{kind},{run['ranks']},{row['workload']},{speed:.4g},{efficiency:.3f}")
PYTHON
