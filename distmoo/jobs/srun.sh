#!/bin/sh
# A call's srun: one task on this node with the call's CPUs and GPUs, unless its own options, which come later, differ.
cores=$${DISTMOO_CPUS:-1}
for word; do
  case $$word in -n | -n[0-9]* | --ntasks*) cores=1 ;; esac
done
export $job
unset SLURM_NNODES SLURM_TASKS_PER_NODE SLURM_MEM_PER_CPU SLURM_MEM_PER_NODE
gres=none
[ -z "$$DISTMOO_GPUS" ] || gres=gpu:$$DISTMOO_GPUS
# A step that asked for memory would get all of the job's, and the other calls would wait.
exec $srun --nodelist=$node --nodes=1 --ntasks=1 --cpus-per-task="$$cores" --gres="$$gres" --exact --mem=0 "$$@"
