"""FIX's numbers, and the envelope against the specification's own example."""

import pytest

from protocols.fix.framing import body_of, envelop
from protocols.fix.values import UNUSABLE, price_text, scaled


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("1.25", 12_500),
        ("001.250000000", 12_500),
        (".5", 5_000),
        ("7.", 70_000),
        ("0.0001", 1),
        ("0.00001", UNUSABLE),
        ("-1", UNUSABLE),
        ("9" * 40, UNUSABLE),
        ("9" * 14, UNUSABLE),
    ],
)
def test_decimal_is_exact_or_unusable(text, units):
    assert scaled(text, 4) == units


def test_prices_are_written_to_the_cent_or_further():
    assert [price_text(units) for units in (0, 1, 12_500, 1_000_000)] == [
        "0.00",
        "0.0001",
        "1.25",
        "100.00",
    ]
    assert price_text(1_103_333, 6) == "1.103333"


def test_length_and_checksum():
    example = (
        b"8=FIX.4.2|9=168|35=D|34=2|49=FIRMA1|52=20261019-14:30:00.000|56=ISE|11=A-0001|21=1|38=10|"
        b"40=2|44=1.25|54=1|55=XYZ|60=20261019-14:30:00.000|77=O|167=OPT|201=1|202=50|204=0|"
        b"541=20261218|10=055|"
    ).replace(b"|", b"\x01")

    assert envelop(body_of(example)) == example
