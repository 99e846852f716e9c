"""Captures."""


def capture() -> None:
    """capture"""


def decode() -> None:
    """decode"""


def export() -> None:
    """export"""
