"""`analyze`, which runs the steps below it and turns their maps into measurements.

In: an image, and optionally its pixel size.
Out: an `Analysis`: maps, tables, measurements with their errors, and caveats.
"""
