"""An inbound message, split into fields and checked against the dialect in one pass."""

from typing import Final

from mypy_extensions import i64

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


class Fields:
    """A message, or one entry of a repeating group. Only well-formed values are kept."""

    def __init__(self) -> None:
        self.values: dict[int, str] = {}
        self.groups: dict[int, list[Fields]] = {}

    def get(self, tag: int) -> str:
        """No value is empty, so this says that the tag is absent."""
        return self.values.get(tag, "")


class Message(Fields):
    def __init__(self, msg_type: str) -> None:
        super().__init__()
        self.type = msg_type
        self.fault: Fault | None = None
        """The first that was found."""

    @property
    def number(self) -> int:
        return int(self.get(34) or "0")

    def complain(self, reason: int, tag: int | None, problem: str) -> None:
        if self.fault is None:
            text = problem if tag is None else f"{describe(tag)} {problem}"
            self.fault = Fault(reason, tag, text)


class _Rule:
    """What one tag may hold in one place."""

    def __init__(self, tag: int, in_header: bool, entry: "_Rules | None") -> None:
        field = dialect.FIELDS[tag]
        self.tag = tag
        self.in_header = in_header
        self.entry = entry
        self._form: i64 = _FREE_TEXT if tag == 58 else _FORMS.get(field.type, _STRING)
        self._allowed = frozenset("YN" if field.type == "BOOLEAN" else field.meanings)

    def accept(self, value: str, into: Fields, message: Message) -> None:
        if not value:
            message.complain(EMPTY_VALUE, self.tag, "has no value")
        elif not self._is_well_formed(value):
            message.complain(BAD_FORMAT, self.tag, "is not in the right format")
        elif self._allowed and not self._is_allowed(value):
            choices = " ".join(sorted(self._allowed))
            message.complain(VALUE_OUT_OF_RANGE, self.tag, f"takes only {choices}")
        elif self.tag in into.values:
            message.complain(NO_CODE, self.tag, "appears more than once")
        else:
            into.values[self.tag] = value

    def _is_well_formed(self, value: str) -> bool:
        form = self._form
        if form == _CHARACTER:
            return len(value) == 1
        if form == _INTEGER:
            return values.is_integer(value)
        if form == _DECIMAL:
            return values.is_decimal(value)
        if form == _TIMESTAMP:
            return values.epoch_seconds(value) is not None
        if form == _DATE:
            return len(value) == 8 and values.is_digits(value)
        if form == _MONTH:
            return len(value) == 6 and values.is_digits(value)
        return form == _FREE_TEXT or values.is_printable(value)

    def _is_allowed(self, value: str) -> bool:
        if self._form == _LIST:
            return self._allowed.issuperset(value.split(" "))
        return value in self._allowed


class _Rules:
    def __init__(self, part: dialect.Part, with_header: bool) -> None:
        header = dialect.HEADER if with_header else dialect.Part()
        entries = {tag: _Rules(entry, False) for tag, entry in part.groups}
        self.required = [*header.required, *part.required]
        self.by_tag = {
            str(tag): _Rule(tag, True, None) for tag in header.required + header.optional
        }
        for tag in part.required + part.optional + part.ours:
            self.by_tag[str(tag)] = _Rule(tag, False, entries.get(tag))

    def check_complete(self, fields: Fields, message: Message) -> None:
        for tag in self.required:
            if tag not in fields.values:
                message.complain(TAG_MISSING, tag, "is missing")


_INBOUND: Final = {
    code: _Rules(message.body, True)
    for code, message in dialect.MESSAGES.items()
    if message.is_inbound
}
_HEADER_ONLY: Final = _Rules(dialect.Part(), True)


def is_taken(msg_type: str) -> bool:
    return msg_type in _INBOUND


def parse(raw: bytes) -> Message | None:
    """Read a framed message. Return None if it is garbled, and so must be ignored."""
    fields = raw.decode("latin-1").split("\x01")
    del fields[-2:]  # The checksum, which the framer has verified.
    message = Message(fields[2][3:])
    rules = _INBOUND.get(message.type, _HEADER_ONLY)
    if message.type not in dialect.KNOWN_MESSAGE_TYPES:
        message.complain(INVALID_MSG_TYPE, None, "there is no such MsgType")
    in_body = False
    index: i64 = 0
    while index < len(fields):
        tag, equals, value = fields[index].partition("=")
        index += 1
        rule = rules.by_tag.get(tag)
        if not equals or (rule is None and not values.is_integer(tag)):
            return None
        if rule is None:
            if rules is not _HEADER_ONLY:
                _complain_of_stranger(int(tag), message)
            continue
        if rule.in_header and in_body:
            message.complain(NO_CODE, rule.tag, "belongs in the header")
        in_body = in_body or not rule.in_header
        rule.accept(value, message, message)
        if rule.entry is not None:
            index = _read_group(fields, index, rule.tag, rule.entry, message, message)
    rules.check_complete(message, message)
    return message


def _complain_of_stranger(tag: int, message: Message) -> None:
    if 0 < tag <= dialect.LAST_FIX_42_TAG or tag in dialect.FIELDS:
        message.complain(TAG_NOT_FOR_THIS_MESSAGE, tag, "is not taken in this message")
    else:
        message.complain(INVALID_TAG, tag, "is unknown")


def _read_group(
    fields: list[str], index: i64, counter: int, rules: _Rules, owner: Fields, message: Message
) -> i64:
    """Read the entries that start at `index`, and return the index after them."""
    entries: list[Fields] = []
    while index < len(fields):
        tag, _, value = fields[index].partition("=")
        rule = rules.by_tag.get(tag)
        if rule is None:
            break
        index += 1
        if rule.tag == rules.required[0]:
            entries.append(Fields())
        if not entries:
            message.complain(NO_CODE, counter, f"must be followed by {describe(rules.required[0])}")
            continue
        rule.accept(value, entries[-1], message)
        if rule.entry is not None:
            index = _read_group(fields, index, rule.tag, rule.entry, entries[-1], message)
    if len(entries) != int(owner.get(counter) or "0"):
        message.complain(NO_CODE, counter, f"is not the number of entries, {len(entries)}")
    for entry in entries:
        rules.check_complete(entry, message)
    owner.groups[counter] = entries
    return index
