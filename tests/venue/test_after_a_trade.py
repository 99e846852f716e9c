"""Operations on trades, from the command line, on a real venue."""

import csv

from typer.testing import CliRunner

from protocols.otto.reports import TradeDetails
from strikebook.cli.ops import app
from support.market import CONFIG, configured
from support.running import XYZ_CALL
from support.trades import UNPROTECTED


async def test_trades_are_reviewed_amended_and_cleared_across_a_restart(stopped_venue):
    venue = stopped_venue
    venue.config = configured(
        CONFIG + UNPROTECTED,
        venue='clock = "manual"',
        charlie="clearing = { numbers = [900], restricted = [900] }",
    )
    venue.start()

    def ops(words):
        result = CliRunner().invoke(app, ["--data-dir", str(venue.data_dir), *words.split()])
        assert result.exit_code == 0, result.exception
        return result.output

    assert ops("give-up 900 alpha") == "alpha may give up charlie's restricted numbers\n"
    assert ops("broker bny --fail") == "BNY fails every stock order\n"
    ops(f"away {XYZ_CALL} 1.00 10 1.10 10")
    async with venue.handle.otto("A") as seller, venue.handle.otto("B") as buyer:
        for _ in range(4):
            await seller.sell(XYZ_CALL, 10, "1.50", iso="I", capacity="F", occ_account=900)
            await buyer.buy(XYZ_CALL, 10, "1.50", iso="I", capacity="F")
    assert ops("bust 1") == "cross 1: 1 trade is busted\n"

    venue.crash("core")
    listener = venue.raw("otto").login("B")

    assert ops("review 2").splitlines() == [
        f"cross 2, match ids 4 and 3: B bought 10 {XYZ_CALL} at 1.50 from A",
        "  at 2027-01-04 10:00:00.000, with the NBBO 1.00 to 1.10",
        "  theoretical price 1.10: obvious error on the buy side",
        "  file by 2027-01-04 10:15:00.000, or as catastrophic by 2027-01-05 08:30:00.000",
        "  adjust to 1.25, size modifier 1. 720(c)(4)(A): neither party is a Customer",
        "1 of 1 to change, if this is applied",
    ]
    assert "\n  stand. " in ops("review 2 --theoretical-price 1.50")
    found = venue.handle.examine("review", runs=[(1, 4)])["trades"]
    assert [(each["cross_id"], each["adjusted_price"]) for each in found] == [
        (cross_id, "1.25") for cross_id in (2, 3, 4)
    ]
    ops("review 2 --filed 10:00:00 --apply")
    heard = [listener.wait_for(TradeDetails) for _ in range(2)]
    assert [(each.trans_type, str(each.price)) for each in heard] == [("B", "1.50"), ("C", "1.25")]
    assert ops("adjust 3 1.45 --match 5") == "cross 3: 1 trade is adjusted to 1.45\n"
    assert ops("market-event 1-4").startswith("no significant market event")
    ops("market-event 4 --theoretical-price 1.20 --elsewhere 30000000 0 0 0 --apply")
    ops("end-session")

    [path] = venue.data_dir.glob("sessions/*/clearing/charlie.csv")
    rows = csv.DictReader(path.read_text().splitlines())
    assert [(row["cross_id"], row["price"], row["occ"]) for row in rows] == [
        ("2", "1.25", "900"),
        ("3", "1.45", "900"),
        ("4", "1.35", "900"),
    ]
