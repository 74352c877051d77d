"""What methods and the runtime know of each other. Both import this, and neither imports the other.

`context` has the public `Context`, and the `Stage` behind it that built-in methods read. `sets` has the `SetStage`,
through which a set method maps steps over shards. `findings` takes a method's results.
"""
