"""The feeds' messages, a module for each feed, and `CODECS[stream].decode` for raw ones."""

from protocols.feeds import STREAMS, common, depth, depth5, order, spread, top, trades
from protocols.feeds.codecs import CODECS

__all__ = ["CODECS", "STREAMS", "common", "depth", "depth5", "order", "spread", "top", "trades"]
