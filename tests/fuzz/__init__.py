"""Fuzz targets: each takes any bytes, asserts its invariants, and returns all that was sent."""
