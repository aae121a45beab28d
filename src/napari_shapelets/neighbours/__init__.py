"""The exact nearest-neighbour search.

In: the reference's vectors, and the vectors to be compared with them.
Out: the distance from each to the nearest reference vector, and which one that is.

`tree.py` and `search.py` are compiled, and serve the millions of vectors of the paper's map.
`product.py` needs no compiling, and serves the few of the pooled map.
"""
