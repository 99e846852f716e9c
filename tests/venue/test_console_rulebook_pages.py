"""The console's page in headless Chromium: on a real venue under Topaz, and then under NOM."""

import pytest

from strikebook import Side
from support.browser import CHROMIUM, browse
from support.console import CONFIG, serving
from support.market import configured
from support.running import XYZ_CALL

TOPAZ = 'clock = "manual"\nstart_time = 10:00:00\nrules = "topaz"'
FIELDS = "[...document.querySelectorAll('#ticket [name]')].map(e => e.name)"


async def log_in(page):
    await page.fill("#ticket", user="A", password="secret")
    await page.click("#ticket button", "Log in")
    await page.until("document.querySelector('.leg input').value")


async def under_topaz(page, venue):
    await page.sees("#rulebook", "Topaz")
    async with venue.handle.otto("B") as bravo, venue.handle.otto("C") as charlie:
        await bravo.sell(XYZ_CALL, 6, "1.09", capacity="F")
        await bravo.sell(XYZ_CALL, 10, "1.10", capacity="F")
        await log_in(page)
        await page.fill("#ticket", quantity=12, price="1.10", fill="all")
        await page.click("#ticket button", "Buy")
        await page.sees("#blotter", "all or none")
        await page.click("#blotter button", "Why?")
        await page.sees("dialog", "713(f) split price")

        await charlie.pim(XYZ_CALL, Side.BUY, 100, "1.07")
        await bravo.answer(await anext(bravo.auctions), 30, "1.05", capacity="F")
        await page.sees("#auctions", "buy 100 @ 1.0730 @ 1.05")

    await page.fill("#ticket", price="0.50", fill="any", minimum=4)
    await page.click("#ticket button", "Buy")
    await page.sees("#blotter", "at least 4")
    await page.fill("#ticket", minimum="", participation_price="0.49")
    await page.click("#ticket button", "Buy")
    await page.sees("#message", "betters a customer's resting limit")

    await page.click("header button", "Log out")
    await page.log_in_as_operations(venue.data_dir)
    assert "WEB1" not in await page.run("document.body.textContent")
    await page.click("#tabs button", "Halts and blocks")
    await page.operate("directed", "mm1 accepts", member="mm1")
    await page.operate("delay", "delayed", underlying="ABC")
    await page.operate("rotate", "has begun in 2 series", underlying="ABC")
    await page.click("#blotter button", "End the delay")
    await page.click("#blotter button", "Conduct")
    await page.click("dialog button", "Carry it out")
    await page.sees("#message", "2 series rotated")
    await page.click("#tabs button", "Error reviews")
    assert "Market event" not in await page.run("document.body.textContent")


async def under_nom(page, site):
    await page.sees("#rulebook", "NOM")
    site.otto("A", "KEPT", "B", 1, "1.00")
    site.otto("A2", "KILLED", "B", 1, "1.00")
    await log_in(page)
    assert not {"display", "fill", "minimum", "directed_to"} & set(await page.run(FIELDS))
    await page.click("header button", "Kill switch")
    await page.fill("dialog", identifier="A2", only="orders")
    await page.click("dialog button", "Kill switch")
    await page.sees("#message", "A2 is blocked, and its orders are cancelled")
    await page.sees("#state", "blocked: orders of A2")
    await page.sees("#blotter tr:nth-child(2)", "open")


@pytest.mark.skipif(CHROMIUM is None, reason="needs chromium on the PATH")
async def test_the_page_follows_the_rulebook(stopped_venue, tmp_path_factory):
    stopped_venue.config = configured(venue=TOPAZ)
    venue = stopped_venue.start()
    host, port = venue.endpoints["http"]
    async with browse(venue.home / "chromium", f"http://{host}:{port}/") as page:
        await under_topaz(page, venue)
        nom = configured(CONFIG, 'rules = "nom"')
        async with serving(tmp_path_factory.mktemp("nom"), nom) as site:
            await page.call("Page.navigate", url=site.url)
            await under_nom(page, site)
        assert page.errors == []
