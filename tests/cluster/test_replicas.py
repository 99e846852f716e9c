"""Replicated cores in this process, on a real cluster."""

import asyncio
from contextlib import AsyncExitStack, aclosing
from datetime import date

import msgspec
import pytest
from nats.js.errors import BadRequestError, NoStreamResponseError

from exchange.cluster import records
from exchange.cluster.records import Chain, Claim, Cursor, Kind
from exchange.cluster.replica import Replica
from exchange.cluster.stream import Stream
from exchange.config.loading import parse_config
from exchange.jetstream import connected, patiently
from support.market import configured
from support.running import wait_until


def until(condition):
    return asyncio.to_thread(wait_until, condition)


async def test_writer_with_many_records_in_flight_is_fenced_in_the_middle_of_them(cluster):
    async with connected(cluster.url) as ours, connected(cluster.url) as theirs:
        old, new = Stream(ours, "race"), Stream(theirs, "race")
        await old.ensure()
        await patiently("take a claim", lambda: old.claim(Claim("old", ""), 0))
        await old.fence(1)
        with pytest.raises(BadRequestError, match="wrong last sequence"):
            await new.claim(Claim("has not read everything", ""), 0)

        async def flood():
            for number in range(1, 1 << 30):
                await ours.publish(old.subject(1), records.encode(Kind.BEAT, 1, number))
                if number % 10 == 0:
                    await asyncio.sleep(0.001)

        flooding = asyncio.create_task(flood())
        while (await new.jetstream.stream_info("race")).state.last_seq < 20:
            pass
        claim = records.encode(Kind.CLAIM, 0, 0, msgspec.msgpack.encode(Claim("new", "")))
        epoch = (await new.jetstream.publish(new.subject("claim"), claim)).seq
        while (await new.jetstream.stream_info("race")).state.last_seq == epoch:
            pass  # Until a stray has got in before the fence.
        await new.fence(epoch)
        await old.fence(1)  # It cannot open its subject again.

        async def is_refused():
            try:
                await old.jetstream.publish(old.subject(1), records.encode(Kind.BEAT, 1, 0))
            except NoStreamResponseError:
                return True
            except TimeoutError:
                return False

        while not await is_refused():
            pass
        flooding.cancel()
        beat = records.encode(Kind.BEAT, epoch, 1)
        last = (await new.jetstream.publish(new.subject(epoch), beat)).seq

        chain, counted = Chain(Cursor()), []
        async with aclosing(new.read(0)) as messages:
            while chain.sequence < last:
                if (message := await anext(messages)) and chain.take(*message):
                    counted.append(message[0])
        assert last > epoch + 1
        assert counted == [*range(1, epoch + 1), last]


async def test_standby_whose_output_differs_does_not_lead(cluster, tmp_path):
    settings = f'journal = "{cluster.url}"\njournal_name = "differs"\nlease_seconds = 30'
    config = parse_config(configured(venue=settings))
    async with AsyncExitStack() as stack, connected(cluster.url) as client:

        def start(name):
            lock = stack.enter_context((tmp_path / f"{name}.lock").open("w")).fileno()
            replica = Replica(name, config, tmp_path / name, date(2027, 1, 4), lock)
            running = asyncio.create_task(replica.run())
            stack.push_async_callback(asyncio.wait, [running])
            stack.callback(replica.stop.set)
            return replica, running

        first, leading = start("first")
        await until(lambda: first.life and first.life.leader)
        wrong, _ = start("wrong")
        await until(lambda: wrong.copy and wrong.copy.sequencer)
        wrong.copy.sequencer._runner.checksum ^= 1
        await client.publish("differs.commands", records.encode(Kind.LAST, 1, 1))
        await until(lambda: wrong.has_diverged)
        first.stop.set()
        await leading
        sound, _ = start("sound")

        await until(lambda: sound.life and sound.life.leader)
        assert wrong.life.leader is None
