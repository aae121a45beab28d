"""The period of the pattern, from its power spectrum and the lattice that each peak explains.

In: a `PreparedImage`. Out: a `WavelengthEstimate`. `choose.py` takes these steps in turn:

- measure: `periodogram.py`, `spectrum.py`, `bragg_spots.py` and `peaks.py`;
- tell two patterns apart: `rivals.py`, by `overlap.py`;
- go from a harmonic to its fundamental: `harmonics.py`, by `repeats.py`;
- look under trenches and fringes: `gratings.py`;
- weigh a period, or search for one: `candidates.py`, by `views.py`, `symmetry.py` and `packing.py`;
- give it a standard error: `uncertainty.py`.

The tests run on `patches.py`, so most of them cost the same on an image of any size.
"""
