"""What a subscriber knows from each feed, worked out as the formats' descriptions say."""

from collections import Counter, defaultdict

from exchange.engine.interest import ImpliedOrder, Order
from exchange.engine.terms import Place
from protocols.feeds import SERIES_STREAMS, common, depth, depth5, order, top, trades
from protocols.prices import from_units

QUOTE = "quote"
_LEGGING_SIDES = {"M": "B", "N": "S"}


def depth_entries(messages):
    """Return (instrument, side, capacity, price, size) by reference number."""
    entries = {}

    def put(reference, *entry):
        assert reference not in entries
        if entry[-1]:
            entries[reference] = entry

    def move(old, new, price, size):
        put(new, *entries.pop(old)[:3], price, size)

    def take(reference, contracts):
        *_, price, size = entries[reference]
        assert 0 < contracts <= size
        move(reference, reference, price, size - contracts)

    for m in messages:
        match m:
            case depth.AddOrder():
                put(
                    m.order_reference_number,
                    m.instrument_id,
                    _LEGGING_SIDES.get(m.side, m.side),
                    m.order_capacity,
                    m.price,
                    m.volume,
                )
            case depth.AddQuote():
                put(m.bid_reference_number, m.instrument_id, "B", QUOTE, m.bid_price, m.bid_size)
                put(m.ask_reference_number, m.instrument_id, "S", QUOTE, m.ask_price, m.ask_size)
            case depth.SingleSideExecuted():
                take(m.order_reference_number, m.executed_volume)
            case depth.SingleSideExecutedWithPrice():
                take(m.order_reference_number, m.volume)
            case depth.OrderCancel():
                take(m.order_reference_number, m.cancelled_volume)
            case depth.SingleSideReplace():
                move(m.order_reference_number, m.new_reference_number, m.price, m.volume)
            case depth.SingleSideUpdate():
                move(m.order_reference_number, m.order_reference_number, m.price, m.volume)
            case depth.QuoteReplace():
                move(
                    m.original_bid_reference_number, m.bid_reference_number, m.bid_price, m.bid_size
                )
                move(
                    m.original_ask_reference_number, m.ask_reference_number, m.ask_price, m.ask_size
                )
            case depth.SingleSideDelete():
                del entries[m.order_reference_number]
            case depth.QuoteDelete():
                del entries[m.bid_reference_number], entries[m.ask_reference_number]
    return entries


def engine_entries(core):
    return {
        interest.reference: (
            series.instrument_id,
            *_side_and_capacity(interest),
            from_units(interest.price),
            interest.shown,
        )
        for series in core.venue.market.series
        for level in series.bids.levels + series.asks.levels
        for interest in level.entries
    }


def published_orders(core):
    """The Order Feed shows contingent orders, which are off the book, and none from QUO."""
    series_listed = core.venue.market.series
    quoted = {o.reference for s in series_listed for o in s.orders() if o.port.enters_quotes}
    booked = {k: e for k, e in engine_entries(core).items() if e[2] != QUOTE and k not in quoted}
    return booked | {
        o.reference: (series.instrument_id, *_side_and_capacity(o), from_units(o.price), o.size)
        for series in series_listed
        for o in series.orders_in(Place.CONTINGENT)
    }


def _side_and_capacity(interest):
    if isinstance(interest, ImpliedOrder):
        return chr(interest.side), " "
    return chr(interest.side), chr(interest.capacity) if isinstance(interest, Order) else QUOTE


def levels_of(entries):
    """Return (price, size, Priority Customer size, Professional's), best first, by book side."""
    sums = defaultdict(lambda: defaultdict(Counter))
    for instrument, side, capacity, price, size in entries.values():
        sums[instrument, side][price][capacity] += size
    return {
        key: [
            (price, sizes.total(), sizes["C"], sizes["P"])
            for price, sizes in sorted(prices.items(), reverse=key[1] == "B")
        ]
        for key, prices in sums.items()
    }


def five_levels(messages):
    sides = {
        (m.instrument_id, m.side): [
            (
                x.price,
                x.size,
                x.priority_customer_size,
                x.public_customer_size - x.priority_customer_size,
            )
            for x in m.levels
        ]
        for m in messages
        if isinstance(m, depth5.DepthLevels)
    }
    return {key: levels for key, levels in sides.items() if levels}


def tops(messages):
    best = {}
    for m in messages:
        if isinstance(m, top.BestBidAndAskUpdate):
            best[m.instrument_id, "B"] = (
                m.bid_price,
                m.bid_size,
                m.bid_cust_size,
                m.bid_pro_cust_size,
            )
            best[m.instrument_id, "S"] = (
                m.ask_price,
                m.ask_size,
                m.ask_cust_size,
                m.ask_pro_cust_size,
            )
        elif isinstance(m, top.BestSideUpdate):
            side = "B" if m.TYPE in b"bB" else "S"
            best[m.instrument_id, side] = m.price, m.size, m.cust_size, m.pro_cust_size
    return {key: level for key, level in best.items() if level[1]}


def open_orders(messages):
    latest = {m.order_reference_number: m for m in messages if isinstance(m, order.AddOrder)}
    return {
        reference: (
            m.instrument_id,
            m.side,
            m.order_capacity,
            m.limit_price,
            m.executable_order_volume,
        )
        for reference, m in latest.items()
        if m.order_status == "O"
    }


def states(messages):
    actions = (m for m in messages if isinstance(m, common.TradingAction))
    return {m.instrument_id: m.current_trading_state for m in actions}


def tickers(messages):
    return {
        m.instrument_id: (
            m.last_price,
            m.last_size,
            m.volume,
            m.open_price,
            m.high_price,
            m.low_price,
        )
        for m in messages
        if isinstance(m, common.Ticker)
    }


def assert_books_agree(feeds, entries, orders=None):
    """`feeds` holds each stream's messages, whether from the start or from a snapshot."""
    assert depth_entries(feeds["depth"]) == entries
    levels, state = levels_of(entries), states(feeds["top"])
    assert five_levels(feeds["depth5"]) == {key: side[:5] for key, side in levels.items()}
    assert tops(feeds["top"]) == {k: side[0] for k, side in levels.items() if state[k[0]] == "T"}
    if orders is None:
        orders = {k: e for k, e in entries.items() if e[2] != QUOTE}
    assert open_orders(feeds["order"]) == orders
    assert all(states(feeds[stream]) == state for stream in SERIES_STREAMS)
    assert tickers(feeds["top"]) == tickers(feeds["trades"])


def assert_trades_agree(feeds):
    """For whole streams only: a snapshot has no trades."""
    reports = [m for m in feeds["trades"] if isinstance(m, trades.TradeReport)]
    printed = [
        (m.instrument_id, m.cross_number, getattr(m, "executed_volume", None) or m.volume)
        for m in feeds["depth"]
        if isinstance(m, depth.SingleSideExecuted) or getattr(m, "printable", "N") == "Y"
    ]
    assert printed == [(m.instrument_id, m.cross_id, m.volume) for m in reports]
    expected = {}
    for instrument in {m.instrument_id for m in reports}:
        day = [m for m in reports if m.instrument_id == instrument]
        prices, volume = [m.price for m in day], sum(m.volume for m in day)
        expected[instrument] = (
            prices[-1],
            day[-1].volume,
            volume,
            prices[0],
            max(prices),
            min(prices),
        )
    assert tickers(feeds["trades"]) == expected


def assert_ledger_agrees(feeds, core):
    """The Trades Feed, less what it has broken, and the ticker each show the trades that stand."""
    standing = core.venue.ledger.trades().standing()
    here = sorted(
        (t for t in standing if t.instrument_id and not t.is_routed), key=lambda t: t.turn
    )
    net, days = Counter(), defaultdict(list)
    for m in feeds["trades"]:
        if isinstance(m, trades.TradeReport):
            net[m.instrument_id, m.cross_id, m.price] += m.volume
        elif isinstance(m, trades.BrokenTradeReport):
            net[m.instrument_id, m.original_cross_id, m.original_price] -= m.original_volume
    for trade in here:
        net[trade.instrument_id, trade.cross_id, from_units(trade.price)] -= trade.contracts
        days[trade.instrument_id].append(trade)
    assert {key: contracts for key, contracts in net.items() if contracts} == {}
    shown = {key: ticker for key, ticker in tickers(feeds["trades"]).items() if any(ticker)}
    assert shown.keys() == days.keys()
    for instrument, day in days.items():
        assert shown[instrument] in _tickers_of(day)


def _tickers_of(day):
    """An opening is one sale, and so are the parts of an allocated trade.

    If some of a sale has been given another price, either may be the first or the last.
    """
    sales = defaultdict(Counter)
    for trade in day:
        sale = ("opening", trade.cross_id) if trade.is_opening else trade.turn
        sales[sale][from_units(trade.price)] += trade.contracts
    in_turn, prices = list(sales.values()), [from_units(trade.price) for trade in day]
    volume = sum(trade.contracts for trade in day)
    return [
        (last, size, volume, first, max(prices), min(prices))
        for first in in_turn[0]
        for last, size in in_turn[-1].items()
    ]


def assert_legs_add_up(records, core):
    """Each execution of a strategy has every option leg in its ratio, and makes its net price.

    Stock may have failed, or be off by a trade value allowance, so its net is not judged here.
    """
    executions = defaultdict(list)
    for trade in records:
        if trade.leg and trade.status == b"N":  # Amendments are records of their own.
            executions[trade.leg.transaction].append(trade)
    for parts in executions.values():
        whole, traded = parts[0].leg, Counter()
        strategy = core.venue.market.find_instrument(whole.strategy_id)
        for trade in (each for each in parts if each.instrument_id):
            traded[trade.instrument_id] += trade.contracts
        assert traded == {x.series.instrument_id: x.ratio * whole.units for x in strategy.options}
        value = sum(t.price * t.contracts * (1 if t.leg.ratio > 0 else -1) for t in parts)
        assert strategy.stock or value == whole.net_price * whole.units
