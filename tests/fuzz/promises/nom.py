"""What NOM's text and our choices promise. MRX and GEMX promise the same, but for hidden prices."""

from fuzz.promises import auctions, book, display, opening, stops
from fuzz.promises.common import Promises
from fuzz.promises.priority import Rules


class NomPromises(Promises):
    judges_trade_throughs = True

    def __init__(self, market, series):
        super().__init__(market, series)
        self._rules = Rules(
            is_price_time=series.option_class.is_price_time,
            hides_orders=market.reprices_orders,
            opens_at_once=not market.runs_opening_process,
        )

    def check(self, trades, is_quiet):
        super().check(trades, is_quiet)
        for subject in (book, display, opening, auctions, stops):
            subject.check(self.change, self._rules)

    def check_feeds(self, published):
        display.check_feeds(self.change, self._rules, published)
