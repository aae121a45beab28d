"""Analysing many files, with no viewer.

In come files, folders and one set of settings. Out goes a folder with an export for each image,
and a table of them all.
"""
