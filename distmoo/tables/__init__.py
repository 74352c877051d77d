"""Reading the tables that people save and programs print.

All readers share `text` (bytes to text), `cells` (delimiters), `headers` (names to columns) and `numbers`, which is
the package's one parser of numbers. For `initial`, `csv_files` and `workbook` find a table, and `sheets` turns its
rows into columns, with `choices` for labels. For `Read`, `columns` follows one column through a simulator's output.
"""
