"""MoldUDP64 packing, gap handling and joining."""

import random

import pytest

from protocols.frames import frame
from protocols.mold import join
from protocols.mold.packets import HEADER, Packet, pack
from protocols.mold.receiver import Receiver, SessionChanged

SESSION = b"0123456789"
HERE, THERE = ("127.0.0.1", 1), ("127.0.0.1", 2)


def test_packet_has_session_number_count_and_blocks():
    assert pack(SESSION, 258, b"\0\2ab\0\0") == [SESSION + b"\0\0\0\0\0\0\1\2\0\2\0\2ab\0\0"]


def test_packets_hold_whole_messages_up_to_1400_bytes():
    packets = pack(SESSION, 1, frame(bytes(44)) * 61)

    assert [len(packet) for packet in packets] == [1400, 1400, 66]
    assert [Packet.decode(packet).sequence for packet in packets] == [1, 31, 61]


@pytest.mark.parametrize("seed", range(5))
def test_receiver_delivers_once_and_in_order_whatever_the_network_does(seed):
    draw, messages = random.Random(seed), [b"%d" % number for number in range(1, 301)]
    sent = [Packet(SESSION, first, messages[first - 1 : first + 2]) for first in range(1, 301, 3)]
    arrived = [*draw.choices(sent, k=90), Packet(SESSION, 301, [], ends_session=True)]
    receiver = Receiver(next_sequence=1)

    delivered = [message for packet in arrived for message in receiver.receive(packet)]
    assert not receiver.finished
    while request := receiver.request():
        _, first, count = HEADER.unpack(request)
        delivered += receiver.receive(
            Packet(SESSION, first, messages[first - 1 :][: min(count, 4)])
        )

    assert delivered == messages
    assert receiver.finished


def test_receiver_stops_at_another_session():
    with pytest.raises(SessionChanged):
        Receiver(SESSION, 1).receive(Packet(b"9876543210", 1, [b"x"]))


def cookie_for(subscribers, source, now=0):
    answer = subscribers.receive(join.JOIN + bytes(16), source, now)
    assert (answer[:1], len(answer)) == (join.CHALLENGE, 17)
    return answer[1:]


def test_only_the_cookie_sent_to_an_address_starts_or_ends_its_lease():
    subscribers = join.Subscribers(b"secret", limit=5)
    cookie = cookie_for(subscribers, HERE)

    subscribers.receive(join.JOIN + cookie, THERE, 0)
    assert subscribers.receive(b"J", THERE, 0) is None
    assert not subscribers.leases
    subscribers.receive(join.JOIN + cookie, HERE, 0)
    subscribers.receive(join.LEAVE + bytes(16), HERE, 0)
    assert list(subscribers.leases) == [HERE]
    subscribers.receive(join.LEAVE + cookie, HERE, 0)
    assert not subscribers.leases


def test_lease_and_cookie_run_out_and_places_are_limited():
    subscribers = join.Subscribers(b"secret", limit=1)
    here, there = cookie_for(subscribers, HERE), cookie_for(subscribers, THERE)
    subscribers.receive(join.JOIN + here, HERE, 0)

    subscribers.expire(9.9)
    assert subscribers.receive(join.JOIN + there, THERE, 9.9)[:1] == join.FULL
    subscribers.expire(10)
    assert not subscribers.leases
    assert subscribers.receive(join.JOIN + here, HERE, 120)[:1] == join.CHALLENGE
