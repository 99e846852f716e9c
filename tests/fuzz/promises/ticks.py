"""Rule 710(a): nickels below $3, and dimes from there."""

from exchange.engine.terms import BUY, improved


def tick_at(price):
    return 500 if price < 30_000 else 1000


def on_tick(side, price):
    """Return the best tick that a limit allows."""
    return price - price % tick_at(price) if side == BUY else price + -price % tick_at(price)


def behind(side, price):
    """Return the best tick that does not reach a price."""
    return on_tick(side, improved(side, price, 1))
