"""Set-oriented analysis beyond optimisation."""
