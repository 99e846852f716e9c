"""The matching engine: the market's state, and a module for each rule that acts on it.

It knows no wire format. It tells owners through their `OrderPort` or `QuotePort`, and the public
through its `MarketData`. Prices are whole numbers of $0.0001. What differs between venues
it reads from its rulebook's switches, in `exchange.config.rulebooks`.

State: `market` holds the `members` and each `series`, whose `book` has a `level` of `interest` at
each price.

An order enters at `orders`, passes `order_checks` and `protections`, and goes to `working`. There
`matching` trades it, price by price, as `allocation` says, and what is left goes to `booking`,
`exposure` or `routing`. A quote enters at `quotes`. After each event `follow_up` runs whatever that
has set off, such as `stops` or an `opening`.

`auctions`, `complex` and `trades` (busts, adjustments and reviews) are packages of their own.
"""
