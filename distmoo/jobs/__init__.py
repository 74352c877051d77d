"""Submitting a run to a cluster.

`slurm` writes and submits a job, `supervisor` and `node` run inside it, and `staging` gathers the files of a Ray job.
"""
