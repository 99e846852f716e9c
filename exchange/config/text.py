"""A file's text, whichever editor or spreadsheet saved it."""

import codecs
from pathlib import Path

from exchange.config.checks import ConfigError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # It begins as UTF-16's mark does.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_DOS_END = "\x1a"


def read_text(path: Path) -> str:
    """Return it without byte-order marks, and with a line feed at the end of each line."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise ConfigError("is not the name of a file") from None
    if raw.startswith(_WORKBOOKS):
        raise ConfigError("is a workbook or a document: save it as CSV or as plain text")
    text = _decode(raw).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ConfigError(f"line {line} is not text: save the file as UTF-8")
    return text.replace("\ufeff", "").rstrip(_DOS_END)


def _decode(raw: bytes) -> str:
    encoding = _wide_encoding(raw)
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ConfigError(
                f"byte {error.start} is not {encoding.upper()}: save the file as UTF-8"
            ) from None
    # Names, symbols and numbers are ASCII, so the wrong code page cannot change one.
    return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte.
    for encoding, high_bytes in (("utf-16-le", raw[1::2]), ("utf-16-be", raw[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None
