"""Run inside a network namespace: two subscribers hear one order through a multicast group."""

import asyncio
import socket
import sys
from pathlib import Path

from strikebook import FeedAddresses, FeedClient
from support.running import XYZ_CALL, RunningVenue

GROUP = ("239.7.1.8", 30_718)


async def listen(handle):
    addresses = FeedAddresses(**handle.endpoints.feeds["order"])
    one, other = (
        FeedClient("order", addresses, start="live", listen=GROUP, interface="127.0.0.1")
        for _ in range(2)
    )
    async with one, other, handle.otto("A") as broker:
        await broker.buy(XYZ_CALL, 7, "1.00")
        for feed in (one, other):
            order = await anext(feed)
            print(order.executable_order_volume, "at", order.limit_price)


if __name__ == "__main__":
    assert "eth0" not in dict(socket.if_nameindex()).values(), "not in a namespace of our own"
    venue = RunningVenue(Path(sys.argv[1]))
    venue.config += '[feeds]\nmulticast_interface = "127.0.0.1"\n'
    venue.config += '[feeds.order]\ndestinations = ["{}:{}"]\n'.format(*GROUP)
    try:
        asyncio.run(asyncio.wait_for(listen(venue.start().handle), 40))
    finally:
        venue.clean_up()
