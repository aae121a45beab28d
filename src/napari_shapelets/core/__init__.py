"""The shapelet method: arrays in, arrays out."""
