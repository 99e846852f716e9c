"""A class with enough series for every kind of spread, and what OTTO says of complex trades."""

from protocols.otto import reports as otto
from support.market import CONFIG, Market

STOCK = 0
C50, P50, C55, P55, C60, P60, FEB_C50, FEB_P50, FEB_C55, FEB_P55, FEB_C60, FEB_P60 = range(9, 21)
VERTICAL = ((1, C50), (-1, C55))
BUTTERFLY = ((1, C50), (-2, C55), (1, C60))
BOX = ((1, C50), (-1, C55), (1, P55), (-1, P50))
BUY_WRITE = ((100, STOCK), (-1, C50))


def with_spreads(config=CONFIG, **settings):
    """Add the penny class LEG. The settings are its `complex` table; legging orders are off."""
    table = ", ".join(
        f"{name} = {str(value).lower() if isinstance(value, bool) else repr(value)}"
        for name, value in ({"legging_orders": False} | settings).items()
    )
    return f"""{config}
[[classes]]
underlying = "LEG"
ticks = "penny"
expirations = [2027-01-15, 2027-02-19]
strikes = [50, 55, 60]
pmm = "PMM"
cmms = ["MM1", "MM2"]
complex = {{ {table} }}
"""


class Spreads(Market):
    def __init__(self, config=CONFIG, carried=b"", **settings):
        super().__init__(with_spreads(config, **settings), carried)

    def define(self, *legs, firm="A"):
        return self.strategy(*legs, product="LEG", firm=firm)

    def two_sided(self, series, bid, ask, size=10):
        """Firm C makes the leg's market."""
        self.buy("C", size, bid, series)
        self.sell("C", size, ask, series)

    def vertical(self):
        """List the 50/55 call spread, whose legs make it 0.90 to 1.10, 10 up."""
        self.two_sided(C50, "2.00", "2.10")
        self.two_sided(C55, "1.00", "1.10")
        return self.define(*VERTICAL)

    def executions(self, firm, kinds="ABCD"):
        heard = self.heard[f"otto-{firm}"]
        return [m for m in heard if type(m) is otto.OrderExecuted and m.ord_exec_type in kinds]

    def wholes(self, firm):
        """Return (units, net price) of what the last call executed."""
        return [(m.quantity, str(m.price)) for m in self.executions(firm, "B")]

    def legs(self, firm):
        """Return (series, side, quantity, price) of each trade in a leg."""
        return [
            (m.leg_instrument_id, m.side, m.quantity, str(m.price))
            for m in self.executions(firm, "CD")
        ]

    def singles(self, firm):
        return [(m.instrument_id, m.quantity, str(m.price)) for m in self.executions(firm, "A")]

    def cancels(self, firm):
        heard = self.heard[f"otto-{firm}"]
        return [m.cancel_reason for m in heard if isinstance(m, otto.OrderCanceled)]
