"""The matching engine: the market's state, and a module for each rule that acts on it.

It knows no wire format. It tells owners through their `OrderPort` or `QuotePort`, and the public
through its `MarketData`. Prices are whole numbers of $0.0001.
"""
