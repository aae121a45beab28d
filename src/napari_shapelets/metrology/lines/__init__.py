"""Single lines: their ends and junctions, their edges, and how rough those are.

In: one frame's grey values, its period, and the region that is striped.
Out: a `Skeleton` of each phase with its defects (`skeleton`), the sub-pixel `Edges` of the bright
lines between defects (`edges`), and their `Roughness` less the noise (`roughness`). `tracing` runs
the first two, from the `field` that tells bright from dark. The edges are fitted to `profiles`
across the lines, and `flanks` places the edge on their mean.

Lengths are in periods throughout, and points are (row, column) from the centre of the first pixel.
"""
