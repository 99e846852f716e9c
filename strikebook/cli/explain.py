"""`strikebook explain`."""


def explain() -> None:
    """Tell an order's story."""
