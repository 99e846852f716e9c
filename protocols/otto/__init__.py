"""OTTO 3.0.0: order entry."""
