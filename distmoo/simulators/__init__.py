"""External programs as objectives.

A `Command` checks its arguments into a `Program`, and `fitting` holds that against a problem and a machine. A
`Simulator` makes an `Attempt` for each point. Its values come from `outputs`, which reads an output whole, or from
`reducing`, which follows a `Read` line by line. The layers below know a command only as a `model.external.External`.
"""
