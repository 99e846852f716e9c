"""CTI's messages."""

from protocols.cti import reports

__all__ = ["reports"]
