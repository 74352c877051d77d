"""The public functions that do not optimise, with their results.

Cell maps are in `dynamics`, coverings in `regions`, and zeros in `roots`. `directions` compares descent directions.
"""
