#!/bin/bash
#SBATCH --job-name=distmoo-example
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=1
#SBATCH --time=30
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append

# Load your modules and activate your environment here.

# exec matters: the signal before the time limit must reach the supervisor, which starts Ray and requeues.
exec python -m distmoo.jobs.supervisor -- \
    python -m distmoo run rudolph --cells 200 --epsilon 0.15 --cluster auto --out rudolph.run
