"""Turning what is nearly TOML into TOML. Every line keeps its number, and every string its text."""

import re

from exchange.config.checks import ConfigError

_HIDDEN = "\0"
"""Stands for a string or a comment while the rest is repaired."""

_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*'''
    r"|(?P<curly>[\u201c\u201e][^\n\u201c\u201d]*[\u201c\u201d]|\u2018[^\n\u2019]*\u2019)"
    r"|^[ \t]*(?P<remark>;[^\n]*)",
    re.DOTALL | re.MULTILINE,
)
_TITLE = re.compile(r"\A((?:[ \t]*(?:#.*)?\n)*)[ \t]*[^\s#\[=][^\[\]=\n]*$", re.MULTILINE)
_CLOSING_FENCE = re.compile(r"^ *```\s*\Z", re.MULTILINE)
"""Of a file pasted from Markdown. The opening one passes for a title."""
_SECTION = re.compile(r"^[ \t]*\[\[? *[A-Za-z][\w. -]*\]\]?", re.MULTILINE)
_BOOLEAN = re.compile(r"(?<==)[ \t]*(true|false)\b", re.IGNORECASE)
_DATE_OR_TIME = re.compile(
    r"""(?<=[=\[,;\s])(?!\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d)
    ( \d{1,4} [-/.] (\d\d?|[a-z]{3,9}) [-/.] \d{1,4}
    | \d\d? \ ? [a-z]{3,9} \ ? \d{2,4}
    | [a-z]{3,9} \.? \  \d\d? ,? \  \d{4}
    | \d\d? : \d\d (:\d\d)? (\ ?[ap]m)?
    )(?=[ \t]*([,;\]\0]|$))""",
    re.VERBOSE | re.IGNORECASE | re.MULTILINE,
)
_LIST_WITH_SEMICOLONS = re.compile(r"\[[^\[\];]*;[^\[\]]*\]")
_NUMBER_WITH_COMMA = re.compile(r"[\d.]+(,[\d.]+)+")
_SETTING_WITH_COMMA = re.compile(r"(=[ \t]*)([\d.]+(,[\d.]+)+)(?=[ \t]*([,}\0]|$))", re.MULTILINE)
_STRIKES = re.compile(r"\bstrikes[ \t]*=[ \t]*\[([\d\s.,\0]*)\]", re.IGNORECASE)


def repair(text: str) -> str:
    """Dates and numbers that TOML does not know are put in quotes, to be read later."""
    hidden: list[str] = []

    def hide(match: re.Match[str]) -> str:
        if match["curly"]:
            hidden.append(f"'{match[0][1:-1]}'")
        else:
            hidden.append("" if match["remark"] else match[0])
        return _HIDDEN

    def reveal(code: str) -> str:
        pieces = iter(hidden)
        return re.sub(_HIDDEN, lambda _: next(pieces, _HIDDEN), code)

    code = _STRING_OR_COMMENT.sub(hide, _TITLE.sub(r"\1", text))
    code = re.sub(r"[^\S\n]", " ", code.replace("\u200b", ""))
    code = _CLOSING_FENCE.sub("", code)
    for strikes in _STRIKES.finditer(code):
        if pair := _doubtful_pair(strikes[1]):
            line = reveal(code[: strikes.start(1) + pair.start()]).count("\n") + 1
            raise ConfigError(
                f"line {line}: {pair[0]} is ambiguous: write {pair[1]}.{pair[2]} for one strike,"
                f" or {pair[1]}, {pair[2]} for two"
            )
    code = _SECTION.sub(lambda match: match[0].lower(), code)
    code = _BOOLEAN.sub(lambda match: match[0].lower(), code)
    code = _DATE_OR_TIME.sub(r'"\g<0>"', code)
    code = _LIST_WITH_SEMICOLONS.sub(_with_commas, code)
    code = re.sub(r"(?<=\]);(?=\s*\[(?!\[? *[a-z]))", ",", code)  # Between the rows of a table.
    return reveal(_SETTING_WITH_COMMA.sub(r'\1"\2"', code))


def _with_commas(items: re.Match[str]) -> str:
    return _NUMBER_WITH_COMMA.sub(r'"\g<0>"', items[0]).replace(";", ",")


def _doubtful_pair(strikes: str) -> re.Match[str] | None:
    """Find what may be one strike with a decimal comma, although TOML would read two.

    It is two numbers joined by a comma and no space, unless they rise and are the whole list.
    """
    pair = re.search(r"(?<![\d.])(?<!\d,)(\d+),(\d+)(?![\d.]|,\d)", strikes)
    if pair is None:
        return None
    is_alone = not re.search(r"\d", strikes[: pair.start()] + strikes[pair.end() :])
    return None if is_alone and float(pair[1]) < float(pair[2]) else pair
