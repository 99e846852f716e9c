"""Decoding captures, hex and FIX logs that are put together here, without the product's help."""

import gzip
import io
import json
import random
import struct
from decimal import Decimal

import pytest

from protocols.feeds.codecs import CODECS
from protocols.layout import blank
from strikebook.captures.decoding import Decoder
from strikebook.captures.items import Decoded
from strikebook.captures.printing import as_json, as_text
from support.fix import compose

# Trade Feed 2.1: at 10:00:00, instrument 7, cross 9, condition I, 5 at 1.25.
TRADE = struct.pack(">cHQIIciI16s", b"R", 0, 36_000 * 10**9, 7, 9, b"I", 12_500, 5, b" " * 16)
CANCEL = b"C" + b"A   " + b"ORDER1".ljust(16)
ORDER = compose("D|11=ONE|54=1|58=a b", 2)
ETHERNET = bytes(12) + b"\x08\x00"


def soup(kind, payload=b""):
    return (len(payload) + 1).to_bytes(2) + kind + payload


def mold(sequence, *messages, count=None):
    header = struct.pack(">10sQH", b"270104TEST", sequence, count or len(messages))
    return header + b"".join(len(each).to_bytes(2) + each for each in messages)


def ip(protocol, body):
    hosts = bytes((10, 0, 0, 1, 10, 0, 0, 2))
    return struct.pack(">BxH4xBB2x", 0x45, 20 + len(body), 64, protocol) + hosts + body


def udp(payload, port=5000):
    return ip(17, struct.pack(">HHH2x", 4000, port, 8 + len(payload)) + payload)


def tcp(sequence, payload=b"", flags=0x18):
    header = struct.pack(">HHIIBB6x", 4000, 5000, sequence % 2**32, 0, 0x50, flags)
    return ETHERNET + ip(6, header + payload)


def pcap(*frames, link=1, order="<", magic=0xA1B2C3D4):
    records = (struct.pack(f"{order}IIII", 60, 7, len(f), len(f)) + f for f in frames)
    return struct.pack(f"{order}IHH8xII", magic, 2, 4, 65535, link) + b"".join(records)


def pcapng(frame, order, resolution, ticks):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        size = struct.pack(f"{order}I", len(body) + 12)
        return struct.pack(f"{order}I", kind) + size + body + size

    return (
        block(0x0A0D0D0A, struct.pack(f"{order}IHHq", 0x1A2B3C4D, 1, 0, -1))
        + block(1, struct.pack(f"{order}H2xIHHB3x", 1, 0, 9, 1, resolution))
        + block(6, struct.pack(f"{order}IIIII", 0, 0, ticks, len(frame), len(frame)) + frame)
    )


def decode(data, protocol=None):
    raw = data.encode() if isinstance(data, str) else data
    return list(Decoder(protocol).read(io.BytesIO(raw)))


def outline(data, protocol=None):
    return [
        item.type if isinstance(item, Decoded) else f"{item.place.name}: {item.text}"
        for item in decode(data, protocol)
    ]


@pytest.mark.parametrize(
    ("link", "header"),
    [
        (1, ETHERNET),
        (1, bytes(12) + b"\x88\xa8\x00\x01\x81\x00\x00\x02\x08\x00"),
        (113, bytes(14) + b"\x08\x00"),
        (276, b"\x08\x00" + bytes(18)),
        (0, b"\x02\x00\x00\x00"),
        (101, b""),
    ],
)
def test_every_link_layer_gives_the_same_line(link, header):
    (item,) = decode(pcap(header + udp(mold(3, TRADE)) + bytes(4), link=link), "trades")

    assert as_text(item) == (
        "packet 1: 1970-01-01T00:01:00.000007000Z 10.0.0.1:4000 > 10.0.0.2:5000 trades #3"
        " TradeReport tracking_number=0 timestamp=10:00:00.000000000 instrument_id=7 cross_id=9"
        " trade_condition=I price=1.25 volume=5"
    )


def test_ipv6():
    datagram = udp(mold(1, TRADE))[20:]
    packet = struct.pack(">B3xHBx", 0x60, len(datagram), 17) + (1).to_bytes(16) * 2 + datagram

    assert decode(pcap(packet, link=229))[0].place.source == "[::1]:4000"


@pytest.mark.parametrize("order", "<>")
def test_byte_orders_and_resolutions(order):
    frame = ETHERNET + udp(mold(1, TRADE))
    files = [
        pcap(frame, order=order),
        gzip.compress(pcap(frame, order=order, magic=0xA1B23C4D)),
        pcapng(frame, order, 3, 1500),
        pcapng(frame, order, 0x82, 5),
    ]

    times = [decode(file)[0].place.epoch_ns for file in files]

    assert times == [60_000_007_000, 60_000_000_007, 1_500_000_000, 1_250_000_000]


def test_a_doubtful_protocol_is_marked_and_a_usual_port_settles_it():
    def read(port):
        (item,) = decode(pcap(ETHERNET + udp(mold(1, TRADE), port)))
        return item.protocol, item.type

    assert read(5000) == ("trades?", "TradeReport")
    assert read(18_042) == ("spread-trades?", "ComplexStrategyTradeReport")


@pytest.mark.parametrize("stream", CODECS)
def test_a_stream_is_known_by_its_messages(stream):
    kinds = list(CODECS[stream].messages.values())

    items = decode(mold(1, *(blank(kind).encode() for kind in kinds)))

    assert [item.type for item in items][3:] == [kind.__name__ for kind in kinds][3:]
    assert items[-1].protocol == stream


def test_mold_gaps_requests_and_short_packets():
    datagrams = mold(1, TRADE), mold(4), mold(2, count=2), mold(4, TRADE, count=2)

    assert outline(pcap(*(ETHERNET + udp(each) for each in datagrams))) == [
        "TradeReport",
        "packet 2: gap: messages 2 to 3",
        "Heartbeat",
        "Request",
        "TradeReport",
        "packet 4: it announces 2 messages and holds 1 whole",
    ]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("message", "name"), [(soup(b"U", CANCEL), "CancelOrder"), (ORDER, "NewOrderSingle")]
)
def test_split_repeated_and_reordered_segments_across_the_wrap(seed, message, name):
    rng, data, first = random.Random(seed), message * 20, 2**32 - 100
    segments = [
        tcp(first + 1 + at, data[at : at + rng.randint(7, 30)]) for at in range(0, len(data), 7)
    ]
    segments += rng.sample(segments, 10)
    rng.shuffle(segments)

    assert outline(pcap(tcp(first, flags=2), *segments)) == [name] * 20


def test_a_connection_joined_late_and_with_a_hole():
    data = soup(b"U", CANCEL) * 5  # 24 bytes each.

    assert outline(pcap(tcp(10, data[10:60]), tcp(80, data[80:]))) == [
        "packet 1: skipped 14 bytes that are no whole packet",
        "CancelOrder",
        "packet 2: a SoupBinTCP packet is cut short after 12 bytes",
        "packet 2: 20 bytes of this connection were not captured",
        "packet 2: skipped 16 bytes that are no whole packet",
        "CancelOrder",
    ]


def test_a_recovery_is_numbered_from_its_login_and_its_end_is_not():
    accepted = soup(b"A", b"270104TEST" + b"41".rjust(20))
    data = accepted + soup(b"S", TRADE) * 2 + soup(b"S", b"M" + b"43".zfill(20))

    assert [item.sequence for item in decode(pcap(tcp(1, data)))] == [None, 41, 42, None]


def test_other_traffic_is_no_damage():
    (note,) = decode(pcap(tcp(1, b"GET / HTTP/1.1\r\n\r\n"), ETHERNET + udp(b"hello")))

    assert (note.is_damage, note.text[:15]) == (False, "passed over 1 f")


def test_a_cut_file_gives_what_it_has_and_names_the_place():
    frame = ETHERNET + udp(mold(1, TRADE, TRADE))

    assert outline(pcap(frame, frame)[:-5]) == [
        *["TradeReport"] * 3,
        "packet 2: it announces 2 messages and holds 1 whole",
        f"byte {24 + 16 + len(frame)}: the file ends within a packet",
    ]


@pytest.mark.parametrize(
    "text",
    [
        CANCEL.hex(),
        CANCEL.hex(" ").upper() + "\r\n",
        CANCEL.hex(":"),
        "0x" + CANCEL.hex(),
        ", ".join(map(hex, CANCEL)) + "  // a comment",
        "".join(f"\\x{byte:02x}" for byte in CANCEL),
        CANCEL[:9].hex() + "\n" + CANCEL[9:].hex(),
        soup(b"U", CANCEL).hex(),
        "0016 55 43 41202020 " + CANCEL[5:].hex(),
        (len(CANCEL).to_bytes(2) + CANCEL).hex(),
        tcp(1, soup(b"U", CANCEL)).hex(),
        "00000000: 4341 2020 204f 5244 4552 3120 2020 2020  CA   ORDER1     \n"
        "00000010: 2020 2020 20                                  \n",
        "00000000  43 41 20 20 20 4f 52 44  45 52 31 20 20 20 20 20  |CA   ORDER1     |\n"
        "00000010  20 20 20 20 20                                    |     |\n00000015\n",
        "0000000 4143 2020 4f20 4452 5245 2031 2020 2020\n0000010 2020 2020 0020\n0000015\n",
        CANCEL.hex().encode("utf-16"),
        CANCEL.hex().encode("utf-8-sig"),
    ],
)
def test_hex_in_any_form(text):
    (item,) = decode(text)

    assert (item.protocol, item.fields) == ("otto", {"firm_id": "A", "cl_ord_id": "ORDER1"})


def test_a_dump_s_repeated_rows_are_put_back():
    beats = "00000000  00 02 2b 41 00 02 2b 41  00 02 2b 41 00 02 2b 41  |..+A..+A..+A..+A|"

    assert outline(f"{beats}\n*\n00000030\n") == ["Debug"] * 12


def test_bad_hex_names_its_line_and_spoils_no_other():
    good = CANCEL.hex()

    assert outline(f"{good}\nhello\n{good[:-2]}\n{good}\n434", "otto") == [
        "CancelOrder",
        "line 2: 'hello' is not hex",
        f"line 3: 20 bytes do not make a CancelOrder: {good[:-2]}",
        "CancelOrder",
        "line 5: '434' has an odd number of digits",
    ]


@pytest.mark.parametrize("delimiter", ["\x01", "|", "^A", " | "])
def test_a_fix_log_with_prefixes(delimiter):
    message = ORDER.decode().replace("\x01", delimiter)

    items = decode(f"started\n10:00:00 <in> {message}\r\nnoise\n({message}{message}) ok\n")

    assert [item.place.name for item in items] == ["line 2", "line 4", "line 4"]
    assert 'ClOrdID(11)=ONE Side(54)=1(BUY) Text(58)="a b" CheckSum(10)=' in as_text(items[2])


def test_a_fix_message_that_was_changed_or_cut():
    total = int(ORDER[-4:-1])
    log = b"\n".join((ORDER.replace(b"ONE", b"ONF"), ORDER.replace(b"ONE", b"ON"), ORDER[:-9]))
    length = int(ORDER.split(b"\x01")[1][2:])

    assert outline(log)[1::2] == [
        f"line 1: CheckSum (10) is {total:03}, but the bytes give {(total + 1) % 256:03}",
        f"line 2: BodyLength (9) is {length}, but the body has {length - 1} bytes",
        "line 3: the message is cut short: it has no CheckSum (10)",
    ]


def test_passwords_and_control_bytes_are_never_printed():
    login = soup(b"L", b"\x1b[2J\x9b\x7f" + b"secret".ljust(40))
    items = decode(login) + decode(compose("A|554=secret|58=\x1b[2J\x9b\x7f", 1))

    for line in (*map(as_text, items), *map(as_json, items)):
        assert set(line) <= set(map(chr, range(0x20, 0x7F)))
        assert "secret" not in line
    assert r"user=\x1b[2J\x9b\x7f password=*" in as_text(items[0])


def test_json_keeps_prices_exact():
    shown = json.loads(as_json(decode(TRADE.hex(), "trades")[0]))

    assert (shown["place"], Decimal(shown["fields"]["price"])) == ("line 1", Decimal("1.25"))


@pytest.mark.parametrize("seed", range(3))
def test_no_damage_raises(seed):
    rng = random.Random(seed)
    frames = ETHERNET + udp(mold(1, TRADE)), tcp(1, soup(b"U", CANCEL) * 3)
    samples = pcap(*frames), pcapng(frames[0], "<", 6, 1), ORDER, TRADE.hex(" ").encode()
    for _ in range(200):
        data = bytearray(rng.choice((*samples, gzip.compress(ORDER, mtime=0))))
        for _ in range(rng.randint(1, 4)):
            data[rng.randrange(len(data))] = rng.choice((0, 255, rng.randrange(256)))
        for item in decode(data[: rng.choice((None, rng.randrange(len(data))))]):
            assert as_text(item).isprintable()
            assert json.loads(as_json(item))["place"]
