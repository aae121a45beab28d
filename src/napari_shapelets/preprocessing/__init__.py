"""Any picture to clean grey values and a mask.

In: an array of any dtype, grey or in colour, with whatever has been drawn on it.
Out: a `PreparedImage`, whose float32 values are NaN wherever the picture is not film.

`masking.py` runs the searches for what is not film, in their order.
"""
