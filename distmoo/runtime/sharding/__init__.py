"""The steps of set methods, spread over workers.

`ShardedStage` is the runtime's `SetStage`. `Steps` numbers the steps and chooses where each evaluates. `units`
runs work without state, and `resident` keeps shards on their workers from step to step.
"""
