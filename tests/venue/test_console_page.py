"""The console's page in headless Chromium, on a real venue."""

import pytest

from support.browser import CHROMIUM, browse
from support.running import XYZ_CALL

MARKUP = "<img src=x>"
NEW_SERIES = "XYZ270115C00060000"
AWAY = {"series": XYZ_CALL, "bid": "1.00", "bid_size": 5, "ask": "1.10", "ask_size": 5}
VERBS = {
    "halt": ("ABC is halted", {"underlying": "ABC "}),
    "resume": ("ABC is resumed", {"underlying": "ABC"}),
    "pause": ("SPY is halted", {"underlying": "SPY"}),
    "underlying": ("1 underlying and", {"symbol": "SPY", "bid": "600", "ask": "600.01"}),
    "away": ("1 away", AWAY),
    "luld": ("in a straddle state", {"underlying": "ABC", "state": "straddle"}),
    "fast": ("quotes are firm", {"underlying": "ABC", "on": "false"}),
    "list": ("is listed", {"series": NEW_SERIES}),
    "closing-only": ("closing orders only", {"series": NEW_SERIES}),
    "corporate-action": ("0 GTC and GTD orders", {"underlying": "ABC"}),
    "kill": ("charlie is blocked", {"member": "charlie"}),
    "reenable": ("charlie may enter orders again", {"member": "C"}),
    "timeout": ("otto-C times out", {"protocol": "otto", "user": "C", "timeout_ms": 5000}),
    "give-up": ("203 is not restricted", {"occ": 203, "member": "alpha"}),
    "broker": ("BNY executes", {"name": "BNY", "fails": "false"}),
    "advance": ("only a manual clock", {"seconds": 0.5}),
    "end-session": ("has ended", {}),
}


async def set_a_members_risk(page):
    await page.click("#tabs button", "Risk")
    await page.fill("#tools", member="bravo")
    await page.fill("#blotter", max_orders=77)
    await page.click("#blotter button", "Save")
    await page.sees("#message", "bravo has new settings: max_orders")


async def submit_every_verb(page):
    offered = await page.run("[...document.querySelector('[name=verb]')].map(e => e.value)")
    assert offered == sorted(VERBS)
    for verb, (answer, values) in VERBS.items():
        await page.operate(verb, answer, **values)


@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")
async def test_a_member_trades_and_operations_halt_and_bust(venue):
    host, port = venue.endpoints["http"]
    async with (
        venue.handle.otto("A") as own_program,
        venue.handle.otto("B") as bravo,
        browse(venue.home / "chromium", f"http://{host}:{port}/") as page,
    ):
        await page.sees("#chain", "55.00")
        await bravo.sell(XYZ_CALL, 25, "1.15")
        await page.sees("#depth", "1.15")

        await page.fill("#ticket", user="A", password="secret")
        await page.click("#ticket button", "Log in")
        await page.sees("#who", "alpha")
        await page.click("#chain td", "1.15")
        await page.fill("#ticket", quantity=10)
        await page.click("#ticket button", "Buy")
        await page.sees("#blotter", "filled")
        await page.sees("#sales", "XYZ 15Jan27 50 C")
        await page.until("document.querySelectorAll('#chart circle').length === 1")

        resting = await own_program.buy(XYZ_CALL, 3, "0.90", cl_ord_id=MARKUP)
        await page.sees("#blotter", MARKUP)
        assert await page.run("document.querySelectorAll('#blotter img').length") == 0
        await page.click("#blotter button", "Cancel")
        await resting.done()
        await page.sees("#blotter", "canceled")
        await page.click("#blotter button", "Why?")
        await page.sees("dialog article", "Through otto-A")
        await page.click("dialog button", "Close")

        await page.click("header button", "Kill switch")
        await page.click("dialog button", "Kill switch")
        await page.sees("#state", "blocked")
        await page.click("header button", "Log out")

        await page.log_in_as_operations(venue.data_dir)
        await page.sees("#blotter tbody", "otto")
        await page.fill("#ticket", underlying="XYZ")
        await page.click("#ticket button", "Halt")
        await page.sees("#state", "halted")
        await page.click("#tabs button", "Halts and blocks")
        await page.sees("#blotter", "orders of A, A2")
        await page.click("#blotter button", "Re-enable")
        await page.sees("#message", "alpha may enter orders again")
        await page.click("#tabs button", "Error reviews")
        await page.click("#blotter button", "Review")
        await page.click("dialog button", "Examine")
        await page.sees("dialog pre", "720")
        await page.fill("dialog", filed="24:00:01")
        await page.click("dialog button", "Examine")
        await page.sees("dialog pre", "$.filed")
        await page.click("#tools button", "Market event")
        await page.fill("dialog", crosses="1, 1-5", contracts=249_990)
        await page.click("dialog button", "Examine")
        await page.sees("dialog pre", "contracts 250,000, 50.0%")  # 720(e)(1)(B): 500,000.
        await page.click("#blotter button", "Bust")
        await page.click("dialog button", "Bust the trade")
        await page.sees("#blotter", "busted")
        await page.sees("#sales", "No trades yet")
        await set_a_members_risk(page)
        await submit_every_verb(page)
        assert page.errors == []
