"""The default for larger budgets: several searches that share their points, and take turns by what they gain."""
