"""The run directory.

`RunDirectory` writes it and `load_outcome` reads it. `Journal` has the finished work, `record` the summary, and
`parquet` the tables. `export` writes a table for other programs, and `attempts` tidies a simulator's folders.
"""
