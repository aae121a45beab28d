"""Order, orientation, grains, defects and their statistics."""
