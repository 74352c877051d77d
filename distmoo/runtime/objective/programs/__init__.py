"""Child processes: external simulators, and sandboxes for functions that may hang or crash."""
