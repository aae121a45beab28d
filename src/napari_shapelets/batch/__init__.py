"""Analysing many files, with no viewer."""
