"""The run directory.

`RunDirectory` writes it and `load_outcome` reads it. `Journal` has the finished work, `record` the summary, and
`parquet` the tables. `spreadsheet` and `export` read and write users' own files.
"""
