"""Waiting, with a limit, for what a running venue tells its asyncio clients."""

import asyncio
from decimal import Decimal

from strikebook import Fill
from support.running import PATIENCE


def fills(*pairs):
    return [Fill(quantity, Decimal(price)) for quantity, price in pairs]


async def soon(awaitable):
    return await asyncio.wait_for(awaitable, PATIENCE)


async def done(order):
    return await soon(order.done())


async def first(messages, kind=object, **fields):
    async with asyncio.timeout(PATIENCE):
        async for each in messages:
            if isinstance(each, kind) and all(getattr(each, k, None) == fields[k] for k in fields):
                return each
    raise AssertionError("the messages ended first")
