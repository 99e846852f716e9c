"""FIX messages as text with `|` for the delimiter, put together without the product's help."""

import socket
from datetime import UTC, datetime

from protocols.fix.ledger import Ledger

NOW = "20270104-15:00:00.000"
XYZ_TERMS = "55=XYZ|167=OPT|201=1|202=50|541=20270115"


def envelop(body, begin_string="FIX.4.2", length_error=0, checksum_error=0):
    text = f"8={begin_string}|9={len(body) + length_error}|{body}".replace("|", "\x01")
    raw = text.encode("latin-1")
    return raw + b"10=%03d\x01" % ((sum(raw) + checksum_error) % 256)


def compose(text, number, sender="FA", now=NOW, **errors):
    """`text` is MsgType, and then any fields."""
    msg_type, _, rest = text.partition("|")
    header = f"35={msg_type}|34={number}|49={sender}|52={now}|56=ISE|"
    return envelop(header + rest + "|" * bool(rest), **errors)


def order_text(id_, side=1, quantity=10, price="1.00", msg_type="D", **changes):
    """A change such as `t59=3` adds or replaces a tag, and `t44=None` removes it."""
    tags = {50: None, 97: None, 11: id_, 21: 1} | dict(split(XYZ_TERMS))
    tags |= {54: side, 38: quantity, 40: 2, 44: price, 60: NOW, 77: "O", 204: 1}
    tags |= {int(name[1:]): value for name, value in changes.items()}
    return "|".join(
        [msg_type, *(f"{tag}={value}" for tag, value in tags.items() if value is not None)]
    )


def replace_text(original, id_, *terms, **changes):
    return order_text(id_, *terms, msg_type="G", t41=original, **changes)


def cancel_text(original, id_, side=1):
    return f"F|11={id_}|41={original}|{XYZ_TERMS}|54={side}|38=1|60={NOW}"


def split(text):
    return [(int(tag), value) for tag, _, value in (f.partition("=") for f in text.split("|") if f)]


def fields_of(raw):
    """Check the envelope, and return the values by tag."""
    text = raw.decode("latin-1").replace("\x01", "|")
    assert raw == envelop(text[text.index("35=") : -7])
    return dict(split(text))


def messages_in(data):
    return [fields_of(b"8=FIX" + each) for each in data.split(b"8=FIX")[1:]]


def shown(messages, *tags):
    """Return each message's type and those of `tags` that it has, as text."""
    return ["|".join([m[35], *(f"{tag}={m[tag]}" for tag in tags if tag in m)]) for m in messages]


class MemoryLedger(Ledger):
    def __init__(self):
        super().__init__("ISE", "FA")
        self.sent = []

    def _keep(self, messages):
        self.sent += messages

    def read(self, first):
        return self.sent[first - 1 : first + 2]

    def reset(self):
        super().reset()
        self.sent.clear()


class RawFix:
    """A FIX connection that does only what it is told."""

    def __init__(self, address, user, number=1, source="127.0.0.1"):
        self.socket = socket.create_connection(tuple(address), 40, (source, 0))
        self.user, self.number = user, number
        self._file = self.socket.makefile("rb")

    def close(self):
        self._file.close()
        self.socket.close()

    def send(self, text):
        now = f"{datetime.now(UTC):%Y%m%d-%H:%M:%S}"
        self.socket.sendall(compose(text, self.number, self.user, now))
        self.number += 1

    def read(self):
        """Return the next message, or None once the venue has hung up."""
        try:
            start = self._file.read(12)
            while start and (len(start) == 12 or start[-1] != 1):
                start += self._file.read(1)
        except ConnectionResetError:
            return None
        return fields_of(start + self._file.read(int(start[12:-1]) + 7)) if start else None

    def ask(self, text):
        self.send(text)
        return self.read()

    def log_on(self, rest="108=30"):
        self.logon = self.ask(f"A|98=0|{rest}")
        return self

    def read_to_the_end(self):
        return list(iter(self.read, None))
