"""The range of periods that an image can show."""

SHORTEST_PERIOD = 3.5
"""In pixels: the shortest that is measured. Aliased harmonics crowd the spectrum below it."""

SHORTEST_COARSE_PERIOD = 2.5
"""In pixels, along the coarser axis of oblong ones."""

FEWEST_PERIODS = 3.3
"""Across the shorter side. With fewer, a peak cannot be told from uneven lighting."""

AMPLE_PERIODS = 6
"""Across the shorter side. With fewer, the rim takes three quarters of the image."""

SHORTEST_GIVEN_PERIOD = 3
"""In pixels. A period that the user gives need only be resolved, not found."""

FEWEST_GIVEN_PERIODS = 3
"""Across the shorter side. With fewer, the whole image is rim."""
