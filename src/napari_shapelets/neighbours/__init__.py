"""The exact nearest-neighbour search.

In: the reference's vectors, and a vector for each pixel.
Out: each pixel's distance to the nearest reference vector, and which one that is.
"""
