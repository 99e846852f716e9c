"""A review's text, as its reader gets it.

The core names a size modifier in every ruling. Its answers are under the journal's checksums, so
stored sessions replay only while it does, and the modifier is left out here where none applies.
"""

import re
from typing import Final

from exchange.config.rulebooks import Rulebook

_RULING: Final = re.compile(r"^  (.+), size modifier [\d.]+(\. .*)$", re.MULTILINE)


def without_idle_modifiers(rules: Rulebook, text: str) -> str:
    """720(a)(4): it scales an adjustment, though not a catastrophic error's. Topaz has none."""

    def reword(ruling: re.Match[str]) -> str:
        action, why = ruling.groups()
        is_scaled = action.startswith("adjust") and not why.startswith(". 720(d)")
        applies = is_scaled and rules.error_procedure == "harmonised"
        return ruling[0] if applies else f"  {action}{why}"

    return _RULING.sub(reword, text)
