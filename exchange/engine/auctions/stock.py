"""Options 3, Section 12(e): a qualified contingent cross whose stock we pass to a broker-dealer."""

from exchange.engine.admission import admit
from exchange.engine.auctions import life_cycle
from exchange.engine.auctions.auction import Auction
from exchange.engine.fills import Fill
from exchange.engine.interest import Order
from exchange.engine.market import Market
from exchange.engine.reporting import report_canceled, report_cross_accepted, report_fill
from exchange.engine.terms import (
    MAX_PRICE,
    MAX_SHARES,
    CancelReason,
    Liquidity,
    Mechanism,
    Refusal,
)


def cross_with_stock(
    market: Market, options: Auction, agency: Order, contra: Order, broker: str
) -> Refusal | None:
    """`agency` and `contra` are the two sides of the stock."""
    refusal = _check_stock(market, agency, broker) or life_cycle.start(market, options)
    if refusal is not None:
        options.dismiss()
        return refusal
    admit(market, agency)
    admit(market, contra)
    report_cross_accepted(agency, contra)
    symbol, shares, price = agency.series.option_class.underlying, agency.size, agency.price
    if options.agency.size:
        reason = CancelReason.OPTIONS_FAILED  # (3)
    elif not market.brokers[broker].cross(symbol, shares, price):
        reason = CancelReason.STOCK_FAILED  # (6): the options stand.
    else:
        _report_trade(market, agency, contra, broker)
        return None
    report_canceled(agency, reason)
    report_canceled(contra, reason)
    return None


def _check_stock(market: Market, stock: Order, broker: str) -> Refusal | None:
    if not market.rulebook.qcc_with_stock:
        return Refusal.QCC_STOCK_BARRED
    if broker not in stock.firm.member.settings.brokers:
        return Refusal.NO_BROKER  # (5)
    if not 0 < stock.size <= MAX_SHARES:
        return Refusal.BAD_SIZE
    return None if 0 < stock.price <= MAX_PRICE else Refusal.BAD_PRICE


def _report_trade(market: Market, agency: Order, contra: Order, broker: str) -> None:
    """It shares the options' cross id, and is on no feed."""
    one, other = (
        Fill(agency.price, agency.size, market.last_cross_id, match_id, Liquidity.AUCTIONED)
        for match_id in (market.next_match_id(), market.next_match_id())
    )
    for fill in (one, other):
        fill.trade_id, fill.mechanism, fill.broker = one.match_id, Mechanism.QCC, broker
    agency.size = contra.size = 0
    market.ledger.record(market, agency, one, contra, other)
    report_fill(agency, one, contra)
    report_fill(contra, other, agency)
