"""The real server, with visitors who have no browser."""

import asyncio
from concurrent.futures import ThreadPoolExecutor

from benchmarks import classroom
from benchmarks.harness import server


def run(coroutine):
    """In another thread, since Playwright may have an event loop running in this one."""
    with ThreadPoolExecutor(1) as aside:
        return aside.submit(asyncio.run, coroutine).result()


def test_visitors_who_arrive_at_once_each_see_the_numbers_of_their_own_series(app):
    assert classroom.agreeing(run(classroom.whole_class(app, classroom.own_series(5)))) == 5


def test_closing_the_page_stops_its_work_without_waiting_for_a_missed_poll(tmp_path):
    script = tmp_path / "app.py"
    script.write_text(f"""
import pathlib, time
from portcore.models import stopping
from portcore.ui.background import jobs
from portcore.ui.frame import attention

attention._LATE_POLL = 600

def task():
    pathlib.Path({str(tmp_path / "begun")!r}).touch()
    try:
        while True:
            stopping.checkpoint()
            time.sleep(0.01)
    finally:
        pathlib.Path({str(tmp_path / "stopped")!r}).touch()

jobs.watch([jobs.kept("endless", lambda: jobs.Job([task]), "work", 1)], lambda: None)
""")

    async def appears(name):
        while not (tmp_path / name).exists():
            await asyncio.sleep(0.05)

    async def visit_and_leave(app):
        async with classroom.visit(app, ""):
            await asyncio.wait_for(appears("begun"), 90)
            assert not (tmp_path / "stopped").exists()
        await asyncio.wait_for(appears("stopped"), 60)

    with server(folder=tmp_path) as app:
        run(visit_and_leave(app))
