"""The method of Suderman, Lizotte and Abukhdeir, Phys. Rev. E 91, 033307 (2015).

In: a `PreparedImage`, its wavelength, and a reference region.
Out: a response for each order m, and the response distance.
"""
