"""The broker-dealers that execute stock for members: Options 3, Sections 12(e) and 14.02."""

from abc import abstractmethod

from mypy_extensions import i64


class Broker:
    """It is called inside the sequence, so its answer must follow from the commands alone."""

    def __init__(self, name: str) -> None:
        self.name = name

    @abstractmethod
    def cross(self, symbol: str, shares: i64, price: i64) -> bool:
        """Return whether the buyer and the seller have traded all of the shares at that price."""


class SimulatedBroker(Broker):
    def __init__(self, name: str, fails: bool = False) -> None:
        super().__init__(name)
        self.fails = fails

    def cross(self, symbol: str, shares: i64, price: i64) -> bool:
        return not self.fails
