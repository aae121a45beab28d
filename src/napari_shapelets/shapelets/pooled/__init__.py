"""The pooled response distance, which is ours and not the paper's.

The paper's vector changes across a unit cell and with every grain of noise, so on a real film even
good ground is far from any reference. Here the responses are averaged first.

In: a frame's grey values and its wavelength.
Out: a vector for each cell of a coarse grid (`vectors.py`), and maps that take any value of those
cells back to the pixels (`cells.py`, `maps.py`).
"""
