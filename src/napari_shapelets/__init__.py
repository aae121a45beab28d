"""Order, grains and defects in micrographs of self-assembled films."""
