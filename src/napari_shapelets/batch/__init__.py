"""Analysing many files, and comparing them, with no viewer.

In come files, folders, one set of settings and perhaps a sample sheet. Out goes a folder with an
export for each image, a table of them all, and the comparison of their groups.
"""
