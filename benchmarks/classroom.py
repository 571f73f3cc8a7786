"""A whole class on one server: `python -m benchmarks.classroom`.

A class's browsers run on their own computers, so these visitors have none. They speak Streamlit's protocol, poll as
a browser does, and read the page's own table of p-values.
"""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import AsyncExitStack, asynccontextmanager
from html import unescape
from itertools import islice
from statistics import median
from typing import Any

import pandas as pd
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect
from websockets.typing import Subprotocol

from benchmarks import harness
from benchmarks.recording import machine, record
from portcore.errors import counted
from portcore.models.specs.presets import FOR_RETURNS
from portcore.studies.designs import DESIGNS

VISITORS, MOST_MEGABYTES = 60, 1500
_OWN_SERIES = "source=design&design=gjr&errors=t5&draw="
_DAILY = "frequency=as-is&"
_EIGHT = "&".join(f"model={law}(1,1){errors}" for law in ("GARCH", "GJR", "EGARCH", "APARCH") for errors in ("", "-t"))
_LONG_SEASONS = "&".join(f"model=ARIMA(1,0,1)(1,0,1)[{period}]" for period in (252, 251, 250, 126))
_SEARCHING_BACKTEST = "column=JNJ&model=constant&method=asymptotic&view=backtest&honest=true&replicates=4999"
_HEAVY = {  # the page and its settings
    "`ARIMA(1,0,1)(1,0,1)[252]`": ("", _DAILY + "model=ARIMA(1,0,1)(1,0,1)[252]"),
    "Four such models": ("", _DAILY + _LONG_SEASONS),
    "`ARIMA(5,0,5)(3,0,3)[366]`": ("", _DAILY + "model=ARIMA(5,0,5)(3,0,3)[366]"),
    "Eight volatility models, all tests, B=4,999": ("", f"{_DAILY}{_EIGHT}&all=true&replicates=4999"),
    "A backtest with a search, B=4,999": ("", f"{_DAILY}sample=stocks&{_SEARCHING_BACKTEST}"),
    "A screen of 20 stocks, B=4,999": ("screen", _DAILY + "model=GJR(1,1)-t&replicates=4999"),
}
Table = dict[str, list[str]]


class Visitor:
    def __init__(self, socket: ClientConnection, query: str, page: str) -> None:
        self._socket, self._query, self._page = socket, query, page
        self._page_hash = ""
        self._polling: asyncio.Task[None] | None = None
        self._calibrated: asyncio.Future[Table] = asyncio.get_running_loop().create_future()
        self._listening = asyncio.create_task(self._listen())

    async def calibrated(self) -> Table:
        """The p-values as shown, once none of them is provisional."""
        either: list[asyncio.Future[Any]] = [self._calibrated, self._listening]
        await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        if not self._calibrated.done():
            self._listening.result()
            raise ConnectionError("The server closed the connection.")
        return self._calibrated.result()

    def close(self) -> None:
        self._listening.cancel()
        self._stop_polling()

    async def _ask(self, fragment: str = "") -> None:
        message = BackMsg()
        request = message.rerun_script
        request.page_name, request.page_script_hash, request.query_string = self._page, self._page_hash, self._query
        request.fragment_id, request.is_auto_rerun = fragment, bool(fragment)
        await self._socket.send(message.SerializeToString())

    async def _poll(self, fragment: str, seconds: float) -> None:
        while True:
            await asyncio.sleep(seconds)
            await self._ask(fragment)

    def _stop_polling(self) -> None:
        if self._polling:
            self._polling.cancel()

    async def _listen(self) -> None:
        await self._ask()
        polled = ""
        async for received in self._socket:
            assert isinstance(received, bytes)
            message = ForwardMsg.FromString(received)
            html = message.delta.new_element.html.body
            assert not message.delta.new_element.HasField("exception"), message
            if message.HasField("navigation"):
                self._page_hash = message.navigation.page_script_hash
            elif polled in message.stop_auto_rerun.fragment_ids:
                self._stop_polling()
            elif message.HasField("auto_rerun"):
                self._stop_polling()
                polled = message.auto_rerun.fragment_id
                self._polling = asyncio.create_task(self._poll(polled, message.auto_rerun.interval))
            elif 'pc-p-values"' in html and "<small>asymptotic" not in html and not self._calibrated.done():
                self._calibrated.set_result(_read_table(html))


def _read_table(html: str) -> Table:
    rows = [re.findall(r"<t[hd]\b.*?>(.*?)</t[hd]>", row) for row in re.findall(r"<tr>(.*?)</tr>", html)]
    texts = [[unescape(re.sub("<.*?>", "", cell)) for cell in row[1:]] for row in rows]
    return {name.split("\xa0")[1]: [cell.split()[0] for cell in cells] for name, *cells in zip(*texts, strict=True)}


@asynccontextmanager
async def visit(app: harness.Server, query: str, page: str = "") -> AsyncIterator[Visitor]:
    address = app.url.replace("http", "ws") + "/_stcore/stream"
    options = {"max_size": None, "ping_interval": None, "open_timeout": 300, "proxy": None}
    async with connect(address, subprotocols=[Subprotocol("streamlit")], **options) as socket:  # type: ignore[arg-type]
        visitor = Visitor(socket, query, page)
        try:
            yield visitor
        finally:
            visitor.close()


async def _wait_for_verdicts(app: harness.Server, seeds: Iterable[int]) -> float:
    """The opening page's median. A new seed is new work for the server."""
    waits = []
    for seed in seeds:
        began = time.perf_counter()
        async with visit(app, f"seed={seed}") as visitor:
            await visitor.calibrated()
            waits.append(time.perf_counter() - began)
    return median(waits)


async def _is_busy(app: harness.Server) -> bool:
    server = psutil.Process(app.pid)
    used = sum(server.cpu_times()[:2])
    await asyncio.sleep(0.1)
    return bool(sum(server.cpu_times()[:2]) - used > 0.015)


async def sharing(app: harness.Server) -> list[tuple[str, str, str]]:
    """The opening page beside each of the heaviest requests, and how soon those stop when their page is closed."""
    seeds = iter(range(1, 100))
    alone = await _wait_for_verdicts(app, islice(seeds, 5))
    rows = [("Nothing", f"{alone:.1f} s", "")]
    for label, (page, query) in _HEAVY.items():
        async with visit(app, query, page):
            await asyncio.sleep(6)
            beside = await _wait_for_verdicts(app, islice(seeds, 3))
            # It may still be giving way to the last of them, and is given a moment to go on.
            await asyncio.sleep(0.5)
            assert sum([await _is_busy(app) for _ in range(10)]) > 5, f"{label} ended too soon"
            closed = time.perf_counter()
        while await _is_busy(app):
            pass
        stopped = time.perf_counter() - closed - 0.1
        ratio = beside / alone
        rows.append(
            (label, f"{beside:.1f} s, {ratio:.1f}×{' !' * (ratio > 3)}", f"{stopped:.1f} s{' !' * (stopped > 1)}")
        )
    return rows


async def whole_class(app: harness.Server, size: int) -> tuple[int, list[float], float]:
    """How many see the library's numbers, the seconds that each waits for them, and the server's peak in MB."""
    server, began, peak = psutil.Process(app.pid), time.perf_counter(), 0

    async def timed(visitor: Visitor) -> tuple[Table, float]:
        return await visitor.calibrated(), time.perf_counter() - began

    async with AsyncExitStack() as room:
        visitors = [await room.enter_async_context(visit(app, f"{_OWN_SERIES}{draw}")) for draw in range(size)]
        everybody = asyncio.gather(*map(timed, visitors))
        while not everybody.done():
            await asyncio.sleep(0.2)
            peak = max(peak, server.memory_info().rss)
    tables, waits = zip(*everybody.result(), strict=True)
    own_series = (DESIGNS["gjr"].series(1000, "t5", seed=draw)["y"] for draw in range(size))
    expected = [harness.library_table(y, FOR_RETURNS, 6) for y in own_series]
    return sum(seen == right for seen, right in zip(tables, expected, strict=True)), list(waits), peak / 1e6


def _sharing_table(workers: int) -> pd.DataFrame:
    with harness.server(environment={"PORTCORE_WORKERS": str(workers)}) as app:
        asyncio.run(_wait_for_verdicts(app, [0]))
        columns = [f"Beside, on {counted(workers, 'worker')}", "The opening page's verdicts (≤ 3×)"]
        return pd.DataFrame(
            asyncio.run(sharing(app)), columns=[*columns, "From closing that page to idle cores (≤ 1 s)"]
        )


def main() -> None:
    record("benchmarks.md", "sharing", *map(_sharing_table, (1, 2)))
    with harness.server() as app:
        agreeing, waits, megabytes = asyncio.run(whole_class(app, VISITORS))
        assert "Traceback" not in app.log(), app.log()
    rows = [
        (
            f"Of {VISITORS} who arrive at once, each with their own series, those who see the library's numbers",
            str(agreeing),
            f"{VISITORS}{', missed' * (agreeing < VISITORS)}",
        ),
        ("… their wait for three calibrated verdicts", f"median {median(waits):.0f} s, longest {max(waits):.0f} s", ""),
        (
            "… the server's peak memory",
            f"{megabytes:,.0f} MB",
            f"≤ {MOST_MEGABYTES:,} MB{', missed' * (megabytes > MOST_MEGABYTES)}",
        ),
    ]
    record("benchmarks.md", "classroom", pd.DataFrame(rows, columns=["", "Measured", "Target"]), f"On {machine()}.")


if __name__ == "__main__":
    main()
