"""Matplotlib figures, shared by the docks and the reports.

In come an analysis and its micrograph. Out go drawings on axes or figures; no file is written here.
"""
