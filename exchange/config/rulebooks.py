"""What differs between the venues' rules. The engine reads these, and never a venue's name."""

from typing import Final, Literal

from msgspec import Struct

Name = Literal["mrx", "gemx", "topaz", "nom"]


class Rulebook(Struct, frozen=True, kw_only=True):
    """The defaults are MRX's."""

    title: str = "MRX"

    # ---- products and limits

    # ---- the book

    # ---- market makers

    # ---- auctions and errors

    # ---- re-pricing and the kill switch


MRX: Final = Rulebook()

GEMX: Final = Rulebook(
    title="GEMX",
)

TOPAZ: Final = Rulebook(
    title="Topaz",
    # ---- the book
    # ---- market makers
    # ---- auctions and errors
    # ---- products and limits
)

NOM: Final = Rulebook(
    title="NOM",
)

RULEBOOKS: Final[dict[str, Rulebook]] = {"mrx": MRX, "gemx": GEMX, "topaz": TOPAZ, "nom": NOM}
