"""Single dots: their centres, sizes and neighbours, and the lattice sites that lack one.

In: one frame's grey values, with its `FrameStructure`.
Out: `find.find_dots` gives the `Dots`; `voronoi` and `correlation` describe how they are packed.

`profile` learns what this image's dots look like, `centres` finds all that look so, `outlines`
fits each an ellipse, and `vacancies` continues the lattice into its gaps. Points are rows of
(row, column) times the pixel size, so that distances are true even where pixels are oblong.
"""
