"""Which calls are made, and what is kept of them.

`Policy` has the rules for the barrier, retries and failures. On the coordinator, `Evaluator` adds the cache or,
with noise, the `Averages`. The `Ledger` adds the budget and the journal, and the `Scheduler` has the calls made.
On a worker, `LocalEvaluate` applies the same rules.
"""
