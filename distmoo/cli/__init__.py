"""The commands.

`main` is the entry point. Each other module has a command, or reads the problem or the study that one names.
"""
