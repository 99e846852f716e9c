"""The stock market and another options exchange, whose quotes go in through the operations API."""

import json
from collections.abc import Mapping

from loadtest.simulator.pricing import Stock, to_tick
from protocols.clients.directory import Listed
from protocols.clients.soup import Address, open_streams

_TIGHT_EVERY = 7
"""The other exchange is mostly the wider. In one put out of this many, it is the tighter."""


class OtherMarkets:
    def __init__(
        self, http: Address, token: str, series: list[Listed], stocks: Mapping[str, Stock]
    ) -> None:
        self._http = http
        self._token = token
        self._series = series
        self._stocks = stocks
        self._quoted_at: dict[int, float] = {}

    async def publish(self) -> None:
        underlyings = [
            {"symbol": symbol, "bid": f"{stock.price:.2f}", "ask": f"{stock.price + 0.01:.2f}"}
            for symbol, stock in self._stocks.items()
        ]
        away = [quote for listed in self._series if (quote := self._requote(listed))]
        await self._post(json.dumps({"underlyings": underlyings, "away": away}).encode())

    def _requote(self, listed: Listed) -> dict[str, object] | None:
        value = self._stocks[listed.contract.root].value(listed.contract)
        is_tight = listed.contract.option_type == "P" and not listed.instrument_id % _TIGHT_EVERY
        half_spread = 0.02 + value * 0.005 if is_tight else 0.15 + value * 0.05
        quoted_at = self._quoted_at.get(listed.instrument_id)
        if quoted_at is not None and abs(value - quoted_at) <= half_spread / 3:
            return None
        self._quoted_at[listed.instrument_id] = value
        bid = to_tick(value - half_spread, listed.mpv, up=False)
        ask = to_tick(value + half_spread, listed.mpv, up=True)
        sides = {"bid": f"{bid / 100:.2f}", "ask": f"{ask / 100:.2f}"}
        return {"series": str(listed.contract), "bid_size": 20 * bool(bid), "ask_size": 20, **sides}

    async def _post(self, body: bytes) -> None:
        """An HTTP library would take longer to load than all the rest of the simulator."""
        reader, writer = await open_streams(self._http)
        try:
            head = (
                "POST /ops/markets HTTP/1.0\r\n"
                f"Authorization: Bearer {self._token}\r\n"
                f"Content-Length: {len(body)}\r\n\r\n"
            )
            writer.write(head.encode() + body)
            status_line = await reader.readline()
            if b" 401 " in status_line:
                raise ConnectionError(
                    "the operations API has another token:"
                    " start every process on the same data directory"
                )
            if b" 200 " not in status_line:
                self._quoted_at.clear()
        finally:
            writer.close()
