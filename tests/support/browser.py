"""Headless Chromium, driven over the DevTools protocol. It can reach nothing but loopback."""

import asyncio
import base64
import json
import os
import shutil
import signal
import subprocess
from contextlib import asynccontextmanager, suppress
from itertools import count

import aiohttp

from support.running import PATIENCE

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--no-proxy-server"),
    *("--disable-extensions", "--disable-dev-shm-usage", "--remote-debugging-port=0"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
)
_TYPE_INTO = """((control, value) => {
    control.value = value;
    for (const event of ["input", "change"]) control.dispatchEvent(new Event(event));
    return control.value === value;
})"""


class Page:
    def __init__(self, socket):
        self.errors = []
        """Uncaught exceptions, and breaches of the Content-Security-Policy."""
        self._socket = socket
        self._ids = count(1)

    async def call(self, method, **params):
        id_ = next(self._ids)
        await self._socket.send_json({"id": id_, "method": method, "params": params})
        while (message := await self._socket.receive_json(timeout=PATIENCE)).get("id") != id_:
            event, details = message.get("method"), message.get("params", {})
            is_breach = event == "Log.entryAdded" and details["entry"]["source"] == "security"
            if is_breach or event == "Runtime.exceptionThrown":
                self.errors.append(details)
        return message.get("result", {})

    async def run(self, script):
        answer = await self.call("Runtime.evaluate", expression=script, returnByValue=True)
        return None if "exceptionDetails" in answer else answer.get("result", {}).get("value")

    async def until(self, script):
        deadline = asyncio.get_running_loop().time() + PATIENCE
        while not (value := await self.run(script)):
            shown = "[document.querySelector('#message').innerText, document.body.innerText]"
            is_late = asyncio.get_running_loop().time() > deadline
            assert not is_late, (script, self.errors, await self.run(shown))
            await asyncio.sleep(0.02)
        return value

    async def sees(self, selector, words):
        await self.until(f"{_one(selector)}.textContent.includes({json.dumps(words)})")

    async def click(self, selector, label):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        await self.until(f"!{found}.find(e => e.textContent === {json.dumps(label)}).click()")

    async def fill(self, within, **values):
        for name, value in values.items():
            control, typed = _one(f"{within} [name={name}]"), json.dumps(str(value))
            await self.until(f"{_TYPE_INTO}({control}, {typed})")

    async def log_in_as_operations(self, data_dir):
        token = (data_dir / "ops.token").read_text().strip()
        await self.fill("#ticket form:nth-child(2)", password=token)
        await self.click("#ticket button", "Log in as operations")

    async def operate(self, verb, answer, **values):
        """Submit a verb's form, and see its answer."""
        await self.fill("#ticket", verb=verb)
        await self.click("#ticket button", "Fill in")
        await self.fill("dialog", **values)
        await self.click("dialog button", "Carry it out")
        await self.sees("#message", answer)

    async def screenshot(self):
        return base64.b64decode((await self.call("Page.captureScreenshot"))["data"])


def _one(selector):
    return f"document.querySelector({json.dumps(selector)})"


def _start(profile):
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={profile}", "about:blank"]
    quiet = subprocess.DEVNULL
    return subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True)


async def _find_page(http, profile, process):
    while True:
        assert process.poll() is None, "Chromium has stopped"
        with suppress(FileNotFoundError, IndexError):
            port = (profile / "DevToolsActivePort").read_text().split()[0]
            async with http.get(f"http://127.0.0.1:{port}/json") as answer:
                pages = [each for each in await answer.json() if each["type"] == "page"]
                if pages:
                    return pages[0]["webSocketDebuggerUrl"]
        await asyncio.sleep(0.05)


@asynccontextmanager
async def browse(profile, url):
    process = _start(profile)
    try:
        async with aiohttp.ClientSession() as http:
            address = await asyncio.wait_for(_find_page(http, profile, process), PATIENCE)
            async with http.ws_connect(address, max_msg_size=0) as socket:
                page = Page(socket)
                await page.call("Runtime.enable")
                await page.call("Log.enable")
                size = {"width": 1600, "height": 900, "deviceScaleFactor": 1, "mobile": False}
                await page.call("Emulation.setDeviceMetricsOverride", **size)
                await page.call("Page.navigate", url=url)
                yield page
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
