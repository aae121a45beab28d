"""The period of the pattern, from its power spectrum.

In: a `PreparedImage`.
Out: a `WavelengthEstimate`. `spectrum.py` measures the spectrum, `peaks.py` finds its peaks, and
`choose.py` decides which of them is the period.
"""
