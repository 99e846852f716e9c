"""The declared layouts against the sizes and byte positions of the specifications."""

from datetime import date
from decimal import Decimal

import pytest

from protocols.cti import reports as cti
from protocols.feeds import common, depth, top
from protocols.feeds.codecs import CODECS
from protocols.layout import MalformedMessage, layout_of
from protocols.osi import Contract
from protocols.otto import reports as otto_reports
from protocols.otto import requests as otto
from protocols.prices import from_units, to_units
from protocols.sqf import reports as sqf_reports
from protocols.sqf import requests as sqf

COMMON = "S12 m63 H16"
SPREAD = "S12 s46 H16"


@pytest.mark.parametrize(
    ("codec", "sizes"),
    [
        (otto.REQUESTS, "A109 B50 R62 C21 U42 X157 S37 M56 K26 F37"),
        (
            otto_reports.REPORTS,
            "z12 o70 i16 a121 b66 r101 c42 e73 t108 k34 u37 f29 j28 n74 x170 m57 s30 d33",
        ),
        (
            sqf.REQUESTS,
            "AB38 AC28 AE76 AG31 QA24 Qa24 QM24 Qm24 QD24 Qd24 Pu36 RU28 RG31 SB32 SX38",
        ),
        (
            sqf_reports.REPORTS,
            "Ab15 Ac15 Ae15 Ag32 QS27 Qs27 Pr31 RR23 Rg40 SA32 SR15 SN15"
            " ND51 NU44 NR44 AP28 AM24 AS13 AD61 AH15 NE48 NS49 NA71 AJ76 AK63"
            " AR29 AI15 SY37 NV52 NW57 NL63 NX57",
        ),
        (cti.REPORTS, "S11 D66 H30 T337 V66 R45 I15"),
        (CODECS["top"], f"{COMMON} q36 Q56 b26 B36 a26 A36 t39 O34"),
        (CODECS["depth5"], f"{COMMON} L17 O34"),
        (
            CODECS["depth"],
            f"{COMMON} r33 o37 j39 J47 e44 c49 X27 u35 U39 D23 G32 k55 K63 Y31 q59 O34",
        ),
        (CODECS["order"], f"{COMMON} O61 J74"),
        (CODECS["trades"], f"{COMMON} R44 X27 t39"),
        (CODECS["spread-top"], f"{SPREAD} E72 c44 d44"),
        (CODECS["spread-depth"], f"{SPREAD} r33 o37 t40 T45 i40 I44 D23 P33 q59 a69"),
        (CODECS["spread-order"], f"{SPREAD} C59 a69"),
        (CODECS["spread-trades"], f"{SPREAD} R44"),
    ],
)
def test_sizes_are_the_specifications(codec, sizes):
    declared = {f"{kind.decode()}{layout_of(m).size}" for kind, m in codec.messages.items()}

    assert declared == set(sizes.split())


@pytest.mark.parametrize(
    ("codec", "message", "wire"),
    [
        (
            otto.REQUESTS,
            otto.NewOrderShort(
                firm_id="AB", instrument_id=258, cl_ord_id="ONE", side="S",
                price=Decimal("1.25"), quantity=10, capacity="C",
            ),
            b"BAB  \0\0\1\2ONE             NNSL\0\0\0\0\0\x13\x12\xd0\0\x0aDCN\0\0\0\0L\0\1 ",
        ),
        (
            sqf.REQUESTS,
            sqf.SimpleQuoteBlockShort(
                "MM", 1, 2, (sqf.ShortQuote(3, Decimal("1"), 4, Decimal("-0.0001"), 5),)
            ),
            b"QAMM  \0\0\0\0\0\0\0\1\0\0\0\0\0\0\0\2\0\1"
            b"\0\0\0\3\0\0\x27\x10\0\0\0\4\xff\xff\xff\xff\0\0\0\5N",
        ),
        (
            sqf_reports.REPORTS,
            sqf_reports.QuoteBlockReply("MM", 1, 2, " ", 1, 0, (sqf_reports.QuoteResponse("G", 0),)),
            b"QSMM  \0\0\0\0\0\0\0\1\0\0\0\0\0\0\0\2 \0\1\0\0G\0\0\0\0\0\0\0\0",
        ),
        (
            CODECS["depth"],
            depth.AddOrderShort(0, 1, 2, 3, "B", "C", Decimal("2.57"), 4),
            b"r\0\0\0\0\0\0\0\0\0\1\0\0\0\2\0\0\0\0\0\0\0\3BC\1\1\0\4    ",
        ),
        (
            CODECS["top"],
            top.BestAskUpdateShort(0, 1, 2, " ", 0, Decimal("0.05"), 9, 2, 1),
            b"a\0\0\0\0\0\0\0\0\0\1\0\0\0\2 \0\0\0\5\0\x09\0\2\0\1",
        ),
    ],
)  # fmt: skip
def test_messages_worked_out_by_hand(codec, message, wire):
    assert message.encode() == wire
    assert codec.decode(wire) == message
    for wrong in (wire[:-1], wire + b"\0", b"~~" + wire[2:]):
        with pytest.raises(MalformedMessage):
            codec.decode(wrong)


def test_end_of_recovery_is_filled_with_zeros():
    assert common.EndOfRecovery.at(42).encode() == b"M00000000000000000042"


@pytest.mark.parametrize(
    "wrong", [{"firm_id": "TOOLONG"}, {"quantity": 65_536}, {"price": Decimal("0.0000001")}]
)
def test_value_that_does_not_fit_is_refused_by_name(wrong):
    fields = {"firm_id": "A", "instrument_id": 1, "cl_ord_id": "X", "side": "B", "capacity": "C"}
    message = otto.NewOrderShort(**fields | {"price": Decimal(1), "quantity": 1} | wrong)

    with pytest.raises(ValueError, match=next(iter(wrong))):
        message.encode()


@pytest.mark.parametrize(
    "symbol", ["XYZ270115C00022500", "XYZ   270115C00022500", "xyz270115c00022500"]
)
def test_osi_symbol_reads_with_or_without_padding(symbol):
    contract = Contract.parse(symbol)

    assert contract == ("XYZ", date(2027, 1, 15), "C", Decimal("22.5"))
    assert str(contract) == "XYZ270115C00022500"


def test_osi_root_may_end_in_a_digit():
    assert Contract.parse("AAPL7270115P00100000").root == "AAPL7"


@pytest.mark.parametrize("symbol", ["XYZ", "XYZ271315C00050000", "XYZ270115X00050000"])
def test_bad_osi_symbol_is_named(symbol):
    with pytest.raises(ValueError, match=symbol):
        Contract.parse(symbol)


def test_prices_are_exact_or_refused():
    assert [to_units(price) for price in ("1.10", Decimal("0.0001"), 2)] == [11_000, 1, 20_000]
    assert [str(from_units(units)) for units in (11_000, 1, 1_000_000)] == [
        "1.10",
        "0.0001",
        "100.00",
    ]
    with pytest.raises(TypeError, match="Decimal"):
        to_units(1.1)
    for wrong in ("abc", "NaN", "1e999", "0.00001"):
        with pytest.raises(ValueError, match=wrong):
            to_units(wrong)
