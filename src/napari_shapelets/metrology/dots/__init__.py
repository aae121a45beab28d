"""Single dots: their centres, sizes and neighbours, and the lattice sites that lack one.

In: one frame's grey values, with its `FrameStructure`.
Out: `find.find_dots` gives the `Dots`; `voronoi` and `correlation` describe how they are packed.

`rings` finds the clearest dots, and `profile` learns from them what a dot looks like. `apart` or
`touching` then finds all the others. `sites` continues the lattice into its gaps, and `vacancies`
judges those. `sizes` has `outlines` fit each dot an ellipse.

Points are rows of (row, column) times the pixel size, so that distances are true even where pixels
are oblong. The pitch is the usual distance between neighbours.
"""
