"""The market-data feeds: Nasdaq's 2.1 formats, and two messages of ours that Rule 718 calls for."""

SERIES_STREAMS = ("top", "depth5", "depth", "order", "trades")
SPREAD_STREAMS = ("spread-top", "spread-depth", "spread-order", "spread-trades")
STREAMS = SERIES_STREAMS + SPREAD_STREAMS
"""A stream's place here fixes its ports."""
