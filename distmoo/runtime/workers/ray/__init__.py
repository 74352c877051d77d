"""All that imports Ray.

`connection` joins or starts a cluster, `RayPool` keeps an `Actor` for each worker, and `RayJob` submits a job.
"""
