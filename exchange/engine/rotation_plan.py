"""Topaz's Rule 701: the rotations that the Exchange has directed, announced or delayed."""

from mypy_extensions import i64


class Turn:
    """A series' part in a directed rotation, until it has been rotated."""

    def __init__(self, begins_ns: i64, is_final: bool) -> None:
        self.begins_ns = begins_ns
        self.is_final = is_final
        """701(c): the series closes after it."""
        self.quoted: list[str] = []
        """The badges that have sent a quote since it began."""


class RotationPlan:
    def __init__(self) -> None:
        self.turns: dict[int, Turn] = {}
        """By instrument id."""
        self.notices: dict[int, int] = {}
        """When a final rotation was announced, by the id of each series that has yet to close."""
        self.delayed: set[int] = set()
        """701(b)(4): the product ids of the classes in which no rotation may go on."""

    def is_final(self, instrument_id: int) -> bool:
        turn = self.turns.get(instrument_id)
        return turn is not None and turn.is_final
