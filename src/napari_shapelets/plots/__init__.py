"""Matplotlib figures, shared by the docks and the reports."""
