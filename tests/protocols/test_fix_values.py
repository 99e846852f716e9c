"""FIX's numbers, and the envelope against the specification's own example."""

from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from librt.strings import BytesWriter

from protocols.fix.framing import body_of, checksum, envelop
from protocols.fix.values import UNUSABLE, epoch_seconds, printable_end, scaled, write_price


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
    assert scaled(text.encode(), 0, len(text), 4) == units


def test_prices_are_written_to_the_cent_or_further():
    out = BytesWriter()

    for units, per_dollar in [(0, 10**4), (1, 10**4), (10**6, 10**4), (1_103_330, 10**6)]:
        write_price(out, units, per_dollar)
        out.write(b" ")

    assert out.getvalue() == b"0.00 0.0001 100.00 1.10333 "


@settings(derandomize=True, deadline=None, database=None)
@given(st.datetimes(datetime(1970, 1, 1), timezones=st.just(UTC)), st.sampled_from([17, 21, 24]))
def test_timestamps_agree_with_the_calendar(moment, size):
    text = f"{moment:%Y%m%d-%H:%M:%S.%f}".encode()[:size]

    assert epoch_seconds(text, 0, size) == moment.replace(microsecond=0).timestamp()
    assert epoch_seconds(text, 0, size - 1) == UNUSABLE


def test_length_and_checksum():
    example = (
        b"8=FIX.4.2|9=168|35=D|34=2|49=FIRMA1|52=20261019-14:30:00.000|56=ISE|11=A-0001|21=1|38=10|"
        b"40=2|44=1.25|54=1|55=XYZ|60=20261019-14:30:00.000|77=O|167=OPT|201=1|202=50|204=0|"
        b"541=20261218|10=055|"
    ).replace(b"|", b"\x01")

    assert envelop(body_of(example)) == example


@pytest.mark.parametrize("place", range(19))
def test_printable_text_ends_at_the_first_other_byte(place):
    for byte in range(256):
        text = b"~ " * 10
        text = text[:place] + bytes([byte]) + text[place + 1 :]
        assert printable_end(text, 0) == (20 if 0x20 <= byte <= 0x7E else place)


def test_timestamp_takes_only_digits_and_its_own_punctuation():
    sound = b"20270104-14:30:00"
    for place in range(len(sound)):
        for byte in set(range(256)) - set(b"0123456789" if sound[place] in range(48, 58) else b""):
            text = sound[:place] + bytes([byte]) + sound[place + 1 :]
            assert (epoch_seconds(text, 0, 17) >= 0) == (text == sound)


def test_checksum_of_any_span_is_its_sum():
    data = b"\xff" * 3000 + bytes(range(256))
    for start, end in ((0, len(data)), (3, 2999), (3001, 3008), (3100, 3117)):
        assert checksum(data, start, end) == sum(data[start:end]) % 256
