"""SQF's messages and codes."""

from protocols.sqf import codes, reports, requests

__all__ = ["codes", "reports", "requests"]
