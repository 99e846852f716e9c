"""An inbound message, indexed and checked against the dialect in one pass over its bytes."""

from typing import Final

from librt.strings import read_i64_le
from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

from protocols.fix import dialect, values

# SessionRejectReason.
INVALID_TAG: Final = 0
TAG_MISSING: Final = 1
TAG_NOT_FOR_THIS_MESSAGE: Final = 2
EMPTY_VALUE: Final = 4
VALUE_OUT_OF_RANGE: Final = 5
BAD_FORMAT: Final = 6
WRONG_COMP_ID: Final = 9
BAD_SENDING_TIME: Final = 10
INVALID_MSG_TYPE: Final = 11
NO_CODE: Final = -1
"""FIX 4.2 has none for this fault."""

_SOH: Final[i64] = 1
_TAG_LIMIT: Final[i64] = 10_000

_STRING: Final[i64] = 0
_FREE_TEXT: Final[i64] = 1
_INTEGER: Final[i64] = 2
_DECIMAL: Final[i64] = 3
_CHARACTER: Final[i64] = 4
_TIMESTAMP: Final[i64] = 5
_DATE: Final[i64] = 6
_MONTH: Final[i64] = 7
_LIST: Final[i64] = 8
_FORMS: Final = {
    "INT": _INTEGER,
    "DAYOFMONTH": _INTEGER,
    "PRICE": _DECIMAL,
    "QTY": _DECIMAL,
    "CHAR": _CHARACTER,
    "BOOLEAN": _CHARACTER,
    "UTCTIMESTAMP": _TIMESTAMP,
    "LOCALMKTDATE": _DATE,
    "MONTHYEAR": _MONTH,
    "MULTIPLEVALUESTRING": _LIST,
}


class Fault:
    """Why a message earns a session-level Reject."""

    def __init__(self, reason: int, tag: int | None, text: str) -> None:
        self.reason = reason
        self.tag = tag
        self.text = text


def describe(tag: int) -> str:
    field = dialect.FIELDS.get(tag)
    return f"tag {tag}" if field is None else f"{field.name} ({tag})"


_LETTER_TABLES: Final[dict[tuple[int, bytes], bytes]] = {}
"""Rules of one form and one set of choices share theirs."""


class _Rule:
    """What one tag may hold in one place."""

    def __init__(
        self, tag: i64, slot: i64, in_header: bool, entry: "_Rules | None", only: str
    ) -> None:
        field = dialect.FIELDS[tag]
        self.tag = tag
        self.slot = slot
        self.in_header = in_header
        self.entry = entry
        self._form: i64 = _FREE_TEXT if tag == 58 else _FORMS.get(field.type, _STRING)
        choices = "YN" if field.type == "BOOLEAN" else only or field.meanings
        self._allowed = sorted([choice.encode() for choice in choices])
        self._is_any_text = self._form <= _FREE_TEXT and not choices
        self._letters = _letter_table(self._form, self._allowed)

    def sound_end(self, data: bytes, start: i64) -> i64:
        """Return where the value ends, if it is printable and `check` would pass it, or else 0."""
        if data[start + 1] == _SOH:
            return start + 1 if self._letters[data[start]] else i64(0)
        end = values.printable_end(data, start)
        if end == start or end == i64(len(data)) or data[end] != _SOH:
            return 0
        if self._is_any_text:
            return end
        if not _is_well_formed(self._form, data, start, end):
            return 0
        return end if not self._allowed or self._is_allowed(data, start, end) else i64(0)

    def check(self, message: "Message", start: i64, end: i64) -> bool:
        if start == end:
            message.complain(EMPTY_VALUE, self.tag, "has no value")
        elif not _is_well_formed(self._form, message.data, start, end):
            message.complain(BAD_FORMAT, self.tag, "is not in the right format")
        elif self._allowed and not self._is_allowed(message.data, start, end):
            choices = b" ".join(self._allowed).decode()
            message.complain(VALUE_OUT_OF_RANGE, self.tag, f"takes only {choices}")
        else:
            return True
        return False

    def _is_allowed(self, data: bytes, start: i64, end: i64) -> bool:
        if self._form == _LIST:
            return all(each in self._allowed for each in data[start:end].split(b" "))
        return any(values.spells(data, start, end, each) for each in self._allowed)


def _is_well_formed(form: i64, data: bytes, start: i64, end: i64) -> bool:
    if form == _CHARACTER:
        return end - start == 1
    if form == _INTEGER:
        return values.is_integer(data, start, end)
    if form == _DECIMAL:
        return values.is_decimal(data, start, end)
    if form == _TIMESTAMP:
        return values.epoch_seconds(data, start, end) >= 0
    if form == _DATE:
        return end - start == 8 and values.digits(data, start, end) >= 0
    if form == _MONTH:
        return end - start == 6 and values.digits(data, start, end) >= 0
    return form == _FREE_TEXT or values.is_printable(data, start, end)


def _letter_table(form: i64, allowed: list[bytes]) -> bytes:
    """Return, for each byte, whether it is printable and a sound value by itself."""
    key = (int(form), b" ".join(allowed))
    if key not in _LETTER_TABLES:
        table = bytearray(256)
        for letter in range(0x20, 0x7F):
            value = bytes([letter])
            table[letter] = _is_well_formed(form, value, 0, 1) and (not allowed or value in allowed)
        _LETTER_TABLES[key] = bytes(table)
    return _LETTER_TABLES[key]


class _Rules:
    """The tags that one message, or one entry of a group, may hold. Each has a slot, from 1."""

    def __init__(self, part: dialect.Part, with_header: bool) -> None:
        header = dialect.HEADER if with_header else dialect.Part()
        entries = {tag: _Rules(entry, False) for tag, entry in part.groups}
        only = dict(part.only)
        in_header = header.required + header.optional
        self.required = vec[i64](header.required + part.required)
        self.rules: list[_Rule] = []
        slots = bytearray(_TAG_LIMIT)
        for tag in in_header + part.required + part.optional + part.ours:
            slots[tag] = len(self.rules) + 1
            rule = _Rule(tag, slots[tag], tag in in_header, entries.get(tag), only.get(tag, ""))
            self.rules.append(rule)
        self.slots = bytes(slots)

    def slot(self, tag: i64) -> i64:
        return self.slots[tag] if 0 <= tag < _TAG_LIMIT else 0


@mypyc_attr(acyclic=True)
class Fields:
    """A message, or one entry of a repeating group. Only well-formed values are kept.

    No value is empty, so each way of reading one gives nothing, or 0, for a tag that is absent.
    """

    def __init__(self, data: bytes, rules: _Rules) -> None:
        self.data = data
        self.rules = rules
        self._slots = rules.slots
        self.groups: dict[int, list[Fields]] | None = None
        self._places = vec[i64]([0] * (len(rules.rules) + 1))
        """By slot: where the value starts, shifted left 32 bits, plus where it ends."""

    def has(self, tag: i64) -> bool:
        slot: i64 = self._slots[tag]
        return self._places[slot] != 0

    def holds(self, tag: i64, value: bytes) -> bool:
        start, end = self.place(tag)
        return values.spells(self.data, start, end, value)

    def raw(self, tag: i64) -> bytes:
        start, end = self.place(tag)
        return self.data[start:end] if end else b""

    def get(self, tag: i64) -> str:
        return self.raw(tag).decode("latin-1") if self.has(tag) else ""

    def letter(self, tag: i64) -> i64:
        start, end = self.place(tag)
        return self.data[start] if end else 0

    def number(self, tag: i64, decimals: i64 = 0) -> i64:
        """Return a numeric value with that many implied places, or `UNUSABLE`."""
        start, end = self.place(tag)
        return values.scaled(self.data, start, end, decimals) if end else i64(0)

    def place(self, tag: i64) -> tuple[i64, i64]:
        slot: i64 = self._slots[tag]
        place = self._places[slot]
        return place >> 32, place & 0xFFFF_FFFF

    def entries(self, tag: i64) -> "list[Fields]":
        return self.groups.get(tag, []) if self.groups else []

    def keep(self, rule: _Rule, start: i64, end: i64, message: "Message") -> None:
        if not rule.check(message, start, end):
            return
        if self._places[rule.slot]:
            message.complain(NO_CODE, rule.tag, "appears more than once")
        else:
            self._places[rule.slot] = start << 32 | end

    def keep_sound(self, at: i64, in_header: bool) -> i64:
        """Keep the fields from `at` that need no complaint and no group. Return where they end.

        Nearly all are such, and this reads them at a third of the cost of the careful way.
        """
        data, slots, places, rules = self.data, self._slots, self._places, self.rules.rules
        limit: i64 = len(data) - 7
        while at < limit:
            word, start = read_i64_le(data, at), at + 1
            tag: i64 = 0
            while 0x30 <= (byte := word & 255) <= 0x39:
                tag = tag * 10 + byte - 0x30
                word >>= 8
                start += 1
            if byte != ord("=") or tag >= _TAG_LIMIT or start > limit:
                break
            slot: i64 = slots[tag]
            if not slot or places[slot]:
                break
            rule = rules[slot - 1]
            if rule.in_header != in_header or rule.entry is not None:
                break
            end = rule.sound_end(data, start)
            if not end:
                break
            places[slot] = start << 32 | end
            at = end + 1
        return at

    def check_complete(self, message: "Message") -> None:
        for tag in self.rules.required:
            if not self.has(tag):
                message.complain(TAG_MISSING, tag, "is missing")


@mypyc_attr(acyclic=True)
class Message(Fields):
    def __init__(
        self,
        data: bytes,
        msg_type: str,
        takes_multileg: bool = True,
        takes_participation: bool = True,
    ) -> None:
        inbound = _INBOUND if takes_participation else _WITHOUT_PARTICIPATION
        is_unread = not takes_multileg and msg_type in dialect.MULTILEG_TYPES
        super().__init__(data, _HEADER_ONLY if is_unread else inbound.get(msg_type, _HEADER_ONLY))
        self.type = msg_type
        self.fault: Fault | None = None
        """The first that was found."""

    @property
    def sequence(self) -> i64:
        return self.number(34)

    @property
    def is_taken(self) -> bool:
        """Of any other type, only the header is read."""
        return self.rules is not _HEADER_ONLY

    def complain(self, reason: int, tag: int | None, problem: str) -> None:
        if self.fault is None:
            text = problem if tag is None else f"{describe(tag)} {problem}"
            self.fault = Fault(reason, tag, text)


_INBOUND: Final = {
    code: _Rules(message.body, True)
    for code, message in dialect.MESSAGES.items()
    if message.is_inbound
}
_HEADER_ONLY: Final = _Rules(dialect.Part(), True)
_WITHOUT_PARTICIPATION: Final = _INBOUND | {
    "D": _Rules(dialect.MESSAGES["D"].body.without(dialect.PARTICIPATION), True)
}


def _find(data: bytes, byte: i64, start: i64) -> i64:
    """Return where the next such byte or delimiter is, or else the end."""
    limit: i64 = len(data)
    while start < limit:
        found: i64 = data[start]
        if found == byte or found == _SOH:  # noqa: SIM109
            break
        start += 1
    return start


def parse(
    data: bytes, takes_multileg: bool = True, takes_participation: bool = True
) -> Message | None:
    """Read a framed message. Return None if it is garbled, and so must be ignored."""
    type_start = _find(data, _SOH, _find(data, _SOH, 0) + 1) + 4
    msg_type = data[type_start : _find(data, _SOH, type_start)].decode("latin-1")
    message = Message(data, msg_type, takes_multileg, takes_participation)
    if not message.is_taken and message.type not in dialect.KNOWN_MESSAGE_TYPES:
        message.complain(INVALID_MSG_TYPE, None, "there is no such MsgType")
    rules = message.rules
    limit: i64 = len(data) - 7  # The checksum, which the framer has verified.
    body = message.keep_sound(0, True)
    at = message.keep_sound(body, False)
    in_body = at > body
    while at < limit:
        equals = _find(data, ord("="), at)
        if equals >= limit or data[equals] == _SOH:
            return None
        end = _find(data, _SOH, equals)
        slot = rules.slot(values.digits(data, at, equals))
        if slot:
            rule = rules.rules[slot - 1]
            if rule.in_header and in_body:
                message.complain(NO_CODE, rule.tag, "belongs in the header")
            in_body = in_body or not rule.in_header
            at = _read_field(rule, equals + 1, end, message, message)
        elif values.is_integer(data, at, equals):
            _complain_of_stranger(int(data[at:equals]), message)
            at = end + 1
        else:
            return None
    message.check_complete(message)
    return message


def _complain_of_stranger(tag: int, message: Message) -> None:
    if not message.is_taken:
        return
    if 0 < tag <= dialect.LAST_FIX_42_TAG or tag in dialect.FIELDS:
        message.complain(TAG_NOT_FOR_THIS_MESSAGE, tag, "is not taken in this message")
    else:
        message.complain(INVALID_TAG, tag, "is unknown")


def _read_field(rule: _Rule, start: i64, end: i64, owner: Fields, message: Message) -> i64:
    """Keep a value and, if it counts a group, the entries. Return where the next field starts."""
    owner.keep(rule, start, end, message)
    rules, data, at = rule.entry, message.data, end + 1
    if rules is None:
        return at
    entries: list[Fields] = []
    while slot := rules.slot(values.digits(data, at, _find(data, ord("="), at))):
        start = _find(data, ord("="), at) + 1
        if slot == 1:
            entries.append(Fields(data, rules))
        if not entries or data[start - 1 : start] != b"=":
            break
        at = _read_field(
            rules.rules[slot - 1], start, _find(data, _SOH, start), entries[-1], message
        )
    if len(entries) != owner.number(rule.tag):
        message.complain(NO_CODE, rule.tag, f"is not the number of entries, {len(entries)}")
    for entry in entries:
        entry.check_complete(message)
    owner.groups = (owner.groups or {}) | {int(rule.tag): entries}
    return at
