"""Figures and summaries, made from plain data.

`summary` gives text, `figure` a picture and `page` the HTML report, each from an `Outcome`.
"""
