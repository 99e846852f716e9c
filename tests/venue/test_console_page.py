"""The console's page in headless Chromium, on a real venue."""

import pytest

from support.browser import CHROMIUM, browse
from support.running import XYZ_CALL

MARKUP = "<img src=x>"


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

        token = (venue.data_dir / "ops.token").read_text().strip()
        await page.fill("#ticket form:last-child", password=token)
        await page.click("#ticket button", "Log in as operations")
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
        await page.click("#blotter button", "Bust")
        await page.click("dialog button", "Bust the trade")
        await page.sees("#blotter", "busted")
        await page.sees("#sales", "No trades yet")
        assert page.errors == []
