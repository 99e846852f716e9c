"""OTTO's messages and codes."""

from protocols.otto import codes, reports, requests

__all__ = ["codes", "reports", "requests"]
