"""Order, orientation, the unit cell, strain, grains and defects.

In: one frame of a `PreparedImage`, and its wavelength.
Out: a `FrameStructure`: maps on a grid of four cells per wavelength, and a table of defects.
"""
