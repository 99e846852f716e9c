"""The four streams of the Spread Feed."""
