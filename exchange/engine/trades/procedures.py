"""Which form of Rule 720 a rulebook has."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from exchange.engine.market import Market
from exchange.engine.trades import errors, filings, maker_errors
from exchange.engine.trades.errors import Mispricing, Ruling
from exchange.engine.trades.filings import Filing
from exchange.engine.trades.transactions import SpreadMarket
from exchange.ledger import Trade


class Procedure(NamedTuple):
    why_undetermined: Callable[[Trade], str]
    against_the_nbbo: Callable[[Trade], Mispricing]
    against: Callable[[Trade, int], Mispricing]
    obvious_deadline: Callable[[Market, Mispricing, bool], datetime]
    catastrophic_deadline: Callable[[Market, Trade], datetime]
    decide: Callable[[Market, Mispricing, Filing, bool, SpreadMarket | None], Ruling]
    check_filing: Callable[[Filing], None]
    """It raises a ValueError for one that the rule does not know."""
    has_market_events: bool


_PROCEDURES = {
    "harmonised": Procedure(
        errors.why_undetermined,
        errors.against_the_nbbo,
        errors.against,
        lambda _, found, is_linkage: filings.obvious_deadline(found, is_linkage),
        filings.catastrophic_deadline,
        filings.decide,
        check_filing=lambda _: None,
        has_market_events=True,
    ),
    "between-makers": Procedure(
        maker_errors.why_undetermined,
        maker_errors.against_the_nbbo,
        maker_errors.against,
        maker_errors.obvious_deadline,
        maker_errors.catastrophic_deadline,
        maker_errors.decide,
        check_filing=maker_errors.check_filing,
        has_market_events=False,
    ),
}


def procedure_of(market: Market) -> Procedure:
    return _PROCEDURES[market.rulebook.error_procedure]
