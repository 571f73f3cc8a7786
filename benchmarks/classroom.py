"""A whole class on one server: `python -m benchmarks.classroom FOLDER`, with the last release in the folder.

A class's browsers run on their own computers, so these visitors have none. They speak Streamlit's protocol, poll as
a browser does, and read the page's own table of p-values.
"""

import asyncio
import re
import sys
import time
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from html import unescape
from itertools import islice
from pathlib import Path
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

VISITORS = 60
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
        self._settled: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._final: asyncio.Future[Table] = asyncio.get_running_loop().create_future()
        self._listening = asyncio.create_task(self._listen())

    async def settled(self) -> None:
        """Wait until the answer is on the page, and is not marked as being for now."""
        await self._awaited(self._settled)

    async def final(self) -> Table:
        """Return the p-values as shown, once none of them is provisional."""
        await self._awaited(self._final)
        return self._final.result()

    async def _awaited(self, future: "asyncio.Future[Any]") -> None:
        await asyncio.wait([future, self._listening], return_when=asyncio.FIRST_COMPLETED)
        if not future.done():
            self._listening.result()
            raise ConnectionError("The server closed the connection.")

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
        is_in_progress = False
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
            elif message.HasField("new_session"):
                is_in_progress = False
            elif message.delta.new_element.HasField("progress"):
                is_in_progress = True
            elif 'class="pc-answer' in html and "For now" not in html and not self._settled.done():
                self._settled.set_result(None)
            elif '"pc-table pc-p-values' in html and not is_in_progress and not self._final.done():
                self._final.set_result(_read_table(html))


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


async def _wait_for_verdicts(app: harness.Server, seeds: Iterable[int], query: str = "seed=") -> float:
    """Return the median wait of visitors who come one by one. A new seed is new work for the server."""
    waits = []
    for seed in seeds:
        began = time.perf_counter()
        async with visit(app, f"{query}{seed}") as visitor:
            await visitor.settled()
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


@dataclass(frozen=True)
class Lesson:
    """What a class that arrives at once has met."""

    settled: list[float]  # the seconds that each waited for their verdicts
    final: list[float]  # and for the last digits
    tables: list[Table]
    megabytes: float  # the server's peak


async def whole_class(app: harness.Server, queries: Sequence[str]) -> Lesson:
    server = psutil.Process(app.pid)
    began = time.perf_counter()
    peak = 0

    async def timed(visitor: Visitor) -> tuple[float, Table, float]:
        await visitor.settled()
        return time.perf_counter() - began, await visitor.final(), time.perf_counter() - began

    async with AsyncExitStack() as room:
        visitors = [await room.enter_async_context(visit(app, query)) for query in queries]
        everybody = asyncio.gather(*map(timed, visitors))
        while not everybody.done():
            await asyncio.sleep(0.2)
            peak = max(peak, server.memory_info().rss)
    settled, tables, final = map(list, zip(*everybody.result(), strict=True))
    return Lesson(settled, final, tables, peak / 1e6)


def own_series(count: int) -> list[str]:
    """Return the links of so many visitors, each to a series of their own."""
    return [f"{_OWN_SERIES}{draw}" for draw in range(count)]


def agreeing(lesson: Lesson) -> int:
    """Count the visitors of `own_series` who end with the library's numbers."""
    series = (DESIGNS["gjr"].series(1000, "t5", seed=draw)["y"] for draw in range(len(lesson.tables)))
    return sum(seen == harness.library_table(y, FOR_RETURNS, 6) for seen, y in zip(lesson.tables, series, strict=True))


def _sharing_table(workers: int) -> pd.DataFrame:
    with harness.server(environment={"PORTCORE_WORKERS": str(workers)}) as app:
        asyncio.run(_wait_for_verdicts(app, [0]))
        columns = [f"Beside, on {counted(workers, 'worker')}", "The opening page's verdicts (≤ 3×)"]
        return pd.DataFrame(
            asyncio.run(sharing(app)), columns=[*columns, "From closing that page to idle cores (≤ 1 s)"]
        )


def _one_visitors_wait(folder: Path) -> float:
    with harness.server(folder=folder, environment={"PYTHONPATH": str(folder)}) as app:
        asyncio.run(_wait_for_verdicts(app, [VISITORS], _OWN_SERIES))  # compiles, if need be
        return asyncio.run(_wait_for_verdicts(app, range(5), _OWN_SERIES))


def _class_on_a_warm_server(queries: Sequence[str]) -> Lesson:
    with harness.server() as app:
        asyncio.run(_wait_for_verdicts(app, [VISITORS], _OWN_SERIES))
        lesson = asyncio.run(whole_class(app, queries))
        assert "Traceback" not in app.log(), app.log()
    return lesson


def classes(peer: Path) -> None:
    """Time two classes against one visitor alone on `peer`, which is a checkout of the last release."""
    alone = _one_visitors_wait(peer)
    own = _class_on_a_warm_server(own_series(VISITORS))
    same = _class_on_a_warm_server([""] * VISITORS)

    def wait(seconds: Sequence[float]) -> str:
        return f"{median(seconds):.1f} s, {median(seconds) / alone:.1f}×"

    rows = [
        ("One visitor alone, on version 0.2", f"{alone:.1f} s"),
        ("One visitor alone, to settled verdicts", wait([_one_visitors_wait(harness.ROOT)])),
        (f"{VISITORS} at once, each with their own series: to settled verdicts (median)", wait(own.settled)),
        ("… to the last digits (median)", wait(own.final)),
        ("… those who end with the library's numbers", f"{agreeing(own)} of {VISITORS}"),
        ("… the server's peak memory", f"{own.megabytes:,.0f} MB"),
        (f"{VISITORS} at once on the opening sample: to settled verdicts (median)", wait(same.settled)),
    ]
    record("benchmarks.md", "classroom", pd.DataFrame(rows, columns=["", "Measured"]), f"On {machine()}.")


def main() -> None:
    record("benchmarks.md", "sharing", *map(_sharing_table, (1, 2)))
    classes(Path(sys.argv[1]))


if __name__ == "__main__":
    main()
