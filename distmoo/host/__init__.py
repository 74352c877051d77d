"""The machine that this process runs on.

`capacity` tells how many cores and how much memory it may use. `reaper` starts a `Child` process, whose whole tree
ends with it or with us.
"""
