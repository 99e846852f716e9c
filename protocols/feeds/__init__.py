"""The market-data feeds: Nasdaq's 2.1 formats, and two messages of ours that Rule 718 calls for."""

STREAMS = ("top", "depth5", "depth", "order", "trades")
