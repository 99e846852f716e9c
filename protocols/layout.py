"""Fixed-width binary messages, declared as typed structs.

A message's annotations are its layout: each field's type carries its width, and the fields stand
in wire order. This module turns that declaration into a general codec. The `fast` modules serve
the hot path, and the tests hold them equal to it.
"""

import struct
from collections.abc import Callable
from decimal import Decimal
from functools import cache, lru_cache, partial
from typing import Annotated, Any, ClassVar, Generic, NamedTuple, TypeVar, get_args, get_type_hints

import msgspec

from protocols.prices import from_units, to_units


class MalformedMessage(ValueError):
    """Bytes that are no message of the protocol."""


class Field(NamedTuple):
    """How one value travels. `code` is in the notation of `struct`."""

    code: str
    to_wire: Callable[[Any], Any] | None = None
    from_wire: Callable[[Any], Any] | None = None
    is_text: bool = False


class Reserved(NamedTuple):
    """Unused bytes after the annotated field: sent as `fill`, ignored on receipt."""

    fill: bytes


class Repeated(NamedTuple):
    """A repeating group, which is always last.

    Its count is the unsigned integer of `count_code` just before it, or else the earlier field
    `counted_by`.
    """

    count_code: str = ""
    counted_by: str = ""


def _pad(size: int, text: str) -> bytes:
    """Latin-1 lets a reply echo whatever bytes its request held."""
    raw = text.encode("latin-1")
    if len(raw) > size:
        raise ValueError(f"must be at most {size} characters")
    return raw.ljust(size)


def _unpad(raw: bytes) -> str:
    return raw.decode("latin-1").rstrip(" ")


_remembering = lru_cache(maxsize=4096, typed=True)
"""Symbols, codes and prices recur, and converting them is most of the cost of a directory."""


def alpha(size: int) -> Field:
    return Field(f"{size}s", _remembering(partial(_pad, size)), _unpad, is_text=True)


def price(code: str, decimals: int) -> Field:
    to_wire = _remembering(partial(to_units, decimals=decimals))
    return Field(code, to_wire, lambda units: from_units(units, decimals))


_CHAR = alpha(1)._replace(from_wire=lambda raw: raw.decode("latin-1"))

Char = Annotated[str, _CHAR]
UncheckedChar = Annotated[str, _CHAR._replace(is_text=False)]
Alpha3 = Annotated[str, alpha(3)]
Alpha4 = Annotated[str, alpha(4)]
Alpha6 = Annotated[str, alpha(6)]
Alpha8 = Annotated[str, alpha(8)]
Alpha10 = Annotated[str, alpha(10)]
Alpha13 = Annotated[str, alpha(13)]
Alpha16 = Annotated[str, alpha(16)]
U8 = Annotated[int, Field("B")]
U16 = Annotated[int, Field("H")]
U32 = Annotated[int, Field("I")]
U64 = Annotated[int, Field("Q")]
Price2 = Annotated[Decimal, price("H", 2)]
Price4 = Annotated[Decimal, price("i", 4)]
Price8 = Annotated[Decimal, price("q", 6)]


class Record(msgspec.Struct):
    """A run of fields: a whole message, or one entry of a repeating group."""


class Message(Record):
    TYPE: ClassVar[bytes]

    def encode(self) -> bytes:
        return layout_of(type(self)).pack(self)


R = TypeVar("R", bound=Record)
M = TypeVar("M", bound=Message)


class Layout(Generic[R]):
    """Where a record's fields lie. Sizes and offsets count a message's type characters."""

    def __init__(self, record: type[R]) -> None:
        self.record = record
        self.offsets: dict[str, int] = {}
        self.entry: Layout[Any] | None = None
        self._type: bytes = getattr(record, "TYPE", b"")
        self._fields: list[tuple[str, Field, struct.Struct, bytes]] = []
        codes = f">{len(self._type)}x"
        text_offsets: list[int] = []
        hints = get_type_hints(record, include_extras=True)
        for name in record.__struct_fields__:
            kind, form, *after = get_args(hints[name])
            start = self.offsets[name] = struct.calcsize(codes)
            if isinstance(form, Repeated):
                self._group, self.entry = name, layout_of(get_args(kind)[0])
                self._count_prefix = struct.Struct(f">{form.count_code}")
                self._count_start = self.offsets[form.counted_by or name]
                self._count = struct.Struct(
                    f">{form.count_code or get_args(hints[form.counted_by])[1].code}"
                )
                codes += f"{self._count_prefix.size}x"
                continue
            packer = struct.Struct(f">{form.code}")
            fill = b"".join(reserved.fill for reserved in after)
            self._fields.append((name, form, packer, fill))
            codes += f"{form.code}{len(fill)}x"
            if form.is_text:
                text_offsets += range(start, start + packer.size)
        self._fixed = struct.Struct(codes)
        self.size = self._fixed.size
        """Bytes before any repeating group."""
        self.text_offsets = text_offsets
        numbered = list(enumerate(self._fields))
        self._conversions = [(at, form.to_wire) for at, (_, form, _, _) in numbered if form.to_wire]
        self._fills = [(at + 1, fill) for at, (_, _, _, fill) in reversed(numbered) if fill]
        self._packer = struct.Struct(
            f">{len(self._type)}s"
            + "".join(
                f"{form.code}{len(fill)}s" if fill else form.code
                for _, form, _, fill in self._fields
            )
        )

    def slice_of(self, name: str) -> slice:
        """Where a field's bytes lie, for reading it without decoding the rest."""
        size = next(packer.size for field, _, packer, _ in self._fields if field == name)
        return slice(self.offsets[name], self.offsets[name] + size)

    def pack(self, record: R) -> bytes:
        values = [*msgspec.structs.astuple(record)]
        entries = () if self.entry is None else values.pop()
        try:
            for at, to_wire in self._conversions:
                values[at] = to_wire(values[at])
            for at, fill in self._fills:
                values.insert(at, fill)
            fixed = self._packer.pack(self._type, *values)
        except (struct.error, TypeError, ValueError):
            self._name_the_fault(record)
            raise
        if self.entry is None:
            return fixed
        count = self._count_prefix.pack(len(entries)) if self._count_prefix.size else b""
        return b"".join([fixed, count, *map(self.entry.pack, entries)])

    def _name_the_fault(self, record: R) -> None:
        for name, field, packer, _ in self._fields:
            value = getattr(record, name)
            to_wire = getattr(field.to_wire, "__wrapped__", field.to_wire)  # It may not hash.
            try:
                packer.pack(to_wire(value) if to_wire else value)
            except struct.error:
                raise ValueError(f"{name} = {value} does not fit its {packer.size} bytes") from None
            except ValueError as error:
                raise ValueError(f"{name} = {value!r}: {error}") from None

    def fits(self, data: bytes) -> bool:
        """Whether the length of `data` is what its type and its group count call for."""
        if self.entry is None or len(data) < self.size:
            return len(data) == self.size
        count: int = self._count.unpack_from(data, self._count_start)[0]
        return len(data) == self.size + count * self.entry.size

    def unpack(self, data: bytes) -> R:
        if not self.fits(data):
            raise MalformedMessage(f"{len(data)} bytes do not make a {self.record.__name__}")
        values = {
            name: field.from_wire(raw) if field.from_wire else raw
            for (name, field, _, _), raw in zip(
                self._fields, self._fixed.unpack_from(data), strict=True
            )
        }
        if (entry := self.entry) is not None:
            starts = range(self.size, len(data), entry.size)
            values[self._group] = tuple(entry.unpack(data[at : at + entry.size]) for at in starts)
        return self.record(**values)


_layouts = cache(Layout[Any])


def layout_of(record: type[R]) -> Layout[R]:
    return _layouts(record)


def blank(record: type[R], **values: object) -> R:
    """Return a record whose other fields are zeros and spaces."""
    layout = layout_of(record)
    nothing = bytes(0x20 if at in layout.text_offsets else 0 for at in range(layout.size))
    return msgspec.structs.replace(layout.unpack(nothing), **values)


class Codec(Generic[M]):
    """The messages that one direction of one protocol can carry."""

    def __init__(self, *messages: type[M]) -> None:
        self.messages = {message.TYPE: message for message in messages}
        self._type_size = len(messages[0].TYPE)

    def decode(self, data: bytes) -> M:
        message = self.messages.get(data[: self._type_size])
        if message is None:
            raise MalformedMessage(f"unknown message type {data[: self._type_size]!r}")
        return layout_of(message).unpack(data)
