import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yfinance
from hypothesis import given
from hypothesis import strategies as st

import portcore
from portcore.data import tickers
from portcore.errors import DataError, DownloadError
from portcore.studies import screen


@pytest.fixture
def days_later(monkeypatch):
    return lambda days: monkeypatch.setattr(tickers, "_now", lambda: pd.Timestamp.now("UTC") + pd.Timedelta(days=days))


@pytest.mark.parametrize("symbol", ["KO", "^GSPC", "BRK-B", "EURUSD=X"])
def test_a_download_is_cached_as_plain_csv(yahoo, cache, symbol):
    frame = tickers.prices(symbol.lower()).frame()
    np.testing.assert_allclose(frame[["Close", "Adj Close"]], np.outer(yahoo.prices[symbol], [1, 0.5]))
    assert list(frame.index) == list(yahoo.prices[symbol].index)
    assert [path.name for path in cache.iterdir()] == [f"{symbol}.csv"]
    assert list(pd.read_csv(cache / f"{symbol}.csv")) == ["Date", "Adj Close", "Close", "High", "Low", "Downloaded"]
    asked = yahoo.requests
    pd.testing.assert_frame_equal(tickers.prices(symbol).frame(), frame, check_exact=True)
    assert yahoo.requests == asked


def test_a_later_download_replaces_the_whole_history(yahoo, days_later):
    tickers.prices("KO")
    days_later(2)
    yahoo.adjustment = 0.4
    tickers.prices("KO")
    yahoo.failure = "offline"
    np.testing.assert_allclose(tickers.prices("KO").column(), 0.4 * yahoo.prices["KO"])


FAILURES = [
    ("offline", "cannot be reached. Check the network"),
    ("timeout", "did not answer in time. Try again later"),
    ("limited", "limiting requests"),
    ("garbled", "cannot be read"),
    ("unauthorised", "refused the request"),
    ("bad crumb", "refused the request"),
    ("forbidden", "refused the request"),
    ("broken", "a fault on its side"),
    ("unavailable", "a fault on its side"),
]


@pytest.mark.parametrize(("failure", "message"), FAILURES)
def test_each_failure_has_its_own_message(yahoo, failure, message):
    yahoo.failure = failure
    with pytest.raises(DownloadError, match=message):
        portcore.load("KO")


@pytest.mark.parametrize(("failure", "message"), FAILURES)
def test_a_stale_cache_stands_in_and_says_how_old_it_is(yahoo, days_later, failure, message):
    tickers.prices("KO")
    days_later(9)
    yahoo.failure = failure
    (note,) = tickers.prices("KO").notes
    assert message in note
    assert "9 days old" in note


def test_an_unknown_ticker(yahoo, cache):
    with pytest.raises(DownloadError, match="no prices for NOSUCH"):
        tickers.prices("NOSUCH")
    assert not cache.exists()


def test_an_interrupted_write_leaves_the_old_file(yahoo, cache, days_later, monkeypatch):
    tickers.prices("KO")
    before = (cache / "KO.csv").read_bytes()

    def half_written(_, path, **__):
        Path(path).write_text("Date,Adj")
        raise OSError(28, "No space left on device")

    days_later(2)
    monkeypatch.setattr(pd.DataFrame, "to_csv", half_written)
    assert "not cached (No space" in tickers.prices("KO").notes[0]
    assert {path.name: path.read_bytes() for path in cache.iterdir()} == {"KO.csv": before}


def test_a_damaged_cache_file_is_downloaded_again(yahoo, cache):
    cache.mkdir()
    (cache / "KO.csv").write_bytes(b"\0\1\2\3\4")
    assert len(tickers.prices("KO").frame()) == len(yahoo.prices["KO"])


def test_a_cache_file_of_the_first_format_opens(cache):
    cache.mkdir()
    rows = ["Date,Adj Close,Close,Downloaded", "2024-01-02,1.5,3.0,2024-01-04T10:00:00Z", "2024-01-03,1.75,3.5,"]
    (cache / "^X.csv").write_text("\n".join(rows))
    table = tickers.prices("^x")
    assert table.frame().to_dict("list") == {"Adj Close": [1.5, 1.75], "Close": [3.0, 3.5]}
    assert "saved 2024-01-04" in table.notes[0]


@given(st.text("aB1^=./\\-:%\0 ", max_size=8) | st.sampled_from(["../x", "/abs", "C:\\x", "nul", "a/../../b"]))
def test_no_symbol_reaches_outside_the_cache(cache, symbol):
    try:
        path = tickers.cache_path(symbol)
    except DownloadError:
        return
    assert path.resolve().parent == cache.resolve()
    assert path.stem != "NUL"


@pytest.mark.parametrize("failure", ["garbled", "unauthorised", "unavailable"])
def test_one_bad_reply_is_not_remembered(yahoo, failure):
    yahoo.failure = failure
    with pytest.raises(DownloadError):
        tickers.prices("KO")
    yahoo.failure = None
    np.testing.assert_allclose(tickers.prices("KO").column("Close"), yahoo.prices["KO"])


def test_a_worse_reply_never_replaces_the_cache(yahoo, cache, days_later):
    whole, saved = tickers.prices("KO").frame(), (cache / "KO.csv").read_bytes()
    days_later(2)
    yahoo.prices["KO"] = yahoo.prices["KO"][-1:]
    found = tickers.prices("KO")
    assert (len(found.frame()), (cache / "KO.csv").read_bytes()) == (len(whole), saved)
    assert "less history" in found.notes[0]
    assert f"Delete the file to take it anyway: {cache / 'KO.csv'}" in found.notes[0]


def test_a_bar_saved_during_its_day_is_fetched_again(yahoo, monkeypatch):
    day = yahoo.prices["KO"].index[-1]
    monkeypatch.setattr(tickers, "_now", lambda: day.tz_localize("UTC") + pd.Timedelta(hours=16))
    tickers.prices("KO", day)
    yahoo.prices["KO"] = yahoo.prices["KO"].mask(yahoo.prices["KO"].index == day, 99.0)
    monkeypatch.setattr(tickers, "_now", lambda: day.tz_localize("UTC") + pd.Timedelta(days=3))
    assert tickers.prices("KO", day).column("Close").iloc[-1] == 99


@pytest.mark.parametrize(("symbol", "closing_hour"), [("KO", 21), ("SAP.DE", 17), ("EURUSD=X", 24)])
def test_a_price_taken_during_trading_says_so_and_lasts_until_the_close(yahoo, monkeypatch, symbol, closing_hour):
    yahoo.prices[symbol] = yahoo.prices["KO"][:"2020-01-15"]
    close = pd.Timestamp("2020-01-15", tz="UTC") + pd.Timedelta(hours=closing_hour)
    for hours_before in (2, 1):  # downloaded, and then from the cache
        monkeypatch.setattr(tickers, "_now", lambda hours=hours_before: close - pd.Timedelta(hours=hours))
        with pytest.warns(portcore.PortcoreWarning, match=f"2020-01-15 was taken at {closing_hour - 2}:00 UTC"):
            portcore.load(symbol)
    assert not tickers.prices(symbol, "2020-01-14").cautions
    yahoo.prices[symbol] = yahoo.prices[symbol] + 1
    monkeypatch.setattr(tickers, "_now", lambda: close + pd.Timedelta(minutes=1))
    table = tickers.prices(symbol)
    assert table.column("Close").iloc[-1] == pytest.approx(yahoo.prices[symbol].iloc[-1])
    assert not table.cautions


def test_an_unknown_ticker_does_not_stop_a_screen(yahoo):
    panel, failures, _ = screen.gather(screen.download(["NOSUCH", "PEP"]))
    assert list(panel) == ["PEP"]
    assert "Check the spelling" in failures[0].failure


@pytest.mark.parametrize("fetch", [tickers.several, lambda symbols: list(screen.download(symbols))])
def test_under_a_rate_limit_only_the_first_stale_ticker_asks(yahoo, days_later, fetch):
    symbols = list(yahoo.prices)
    tickers.several(symbols)
    days_later(2)
    yahoo.failure, yahoo.requests = "limited", 0
    fetch(symbols[:1])
    for_one, yahoo.requests = yahoo.requests, 0
    fetch(symbols)
    assert 0 < yahoo.requests <= for_one + 1  # yfinance alternates between two ways to get its cookie


def test_a_request_that_hangs_holds_up_no_other(yahoo, monkeypatch):
    is_hanging, may_go_on, answer = threading.Event(), threading.Event(), yahoo._answer

    def slow_for_one(path):
        if path.endswith("/KO"):
            is_hanging.set()
            may_go_on.wait(60)
        return answer(path)

    monkeypatch.setattr(yahoo, "_answer", slow_for_one)
    yfinance.config.debug.hide_exceptions = True
    with ThreadPoolExecutor() as visitors:
        first = visitors.submit(tickers.prices, "KO")
        assert is_hanging.wait(30)
        try:
            assert len(visitors.submit(tickers.prices, "PEP").result(30).frame())
        finally:
            may_go_on.set()
        assert len(first.result().frame())
    assert yfinance.config.debug.hide_exceptions is True


def test_a_damaged_database_of_yfinance_is_named_and_the_cache_serves(yahoo, days_later, tmp_path, monkeypatch):
    tickers.prices("KO")
    (tmp_path / "damaged").mkdir()
    (tmp_path / "damaged" / "tkr-tz.db").write_text("no database " * 100)
    yahoo.install(monkeypatch, tmp_path / "damaged")
    days_later(2)
    assert "Delete tkr-tz.db" in tickers.prices("KO").notes[0]
    with pytest.raises(DownloadError, match=r"Delete tkr-tz\.db"):
        tickers.prices("PEP")


def test_a_ticker_gives_its_exchange_to_the_forecast(yahoo):
    yahoo.prices["VOD.L"] = yahoo.prices["KO"][:"2019-12-23"]
    dates = portcore.forecast("VOD.L", 2, "constant", replicates=19).table.index
    assert list(dates.day) == [24, 27]


def test_one_malformed_ticker_does_not_stop_a_screen(yahoo):
    yahoo.malformed = {"KO"}
    panel, failures, _ = screen.gather(screen.download(["KO", "PEP"]))
    assert (list(panel), [row.series for row in failures]) == (["PEP"], ["KO"])


@pytest.mark.parametrize("hidden", [False, True])
def test_the_users_yfinance_setting_is_left_alone(yahoo, hidden):
    yfinance.config.debug.hide_exceptions = hidden
    tickers.prices("KO")
    with pytest.raises(DownloadError):
        tickers.prices("GONE")
    assert yfinance.config.debug.hide_exceptions is hidden


def test_a_cache_of_version_1_opens_whole(cache):
    """Byte for byte as the first release wrote it."""
    cache.mkdir()
    (cache / "KO.csv").write_text(
        "Date,Adj Close,Close,Downloaded\n2024-01-02,0.1234567890123457,59.82,2024-01-05T10:00:00Z\n"
        "2024-01-03,,59.96,\n2024-01-04,57.1,59.76,\n"
    )
    found = tickers.prices("KO")
    np.testing.assert_array_equal(found.frame(), [[0.1234567890123457, 59.82], [np.nan, 59.96], [57.1, 59.76]])
    assert list(found.frame().index.day) == [2, 3, 4]
    assert "saved 2024-01-05" in found.notes[0]


@pytest.fixture
def version_1(cache):
    """Made-up prices, in a file written by the last code that knew only version 1."""
    cache.mkdir()
    shutil.copy(Path(__file__).with_name("cache_version_1.csv"), cache / "KO.csv")
    return pd.read_csv(cache / "KO.csv", index_col=0, parse_dates=True).iloc[:, :2]


def test_version_1_opens_whole_offline_and_says_what_a_range_needs(version_1):
    np.testing.assert_allclose(tickers.prices("KO").frame(), version_1, rtol=1e-14)
    assert list(portcore.load("KO").index) == list(version_1.index[1:])
    with pytest.raises(DataError, match="needs a High and a Low"):
        portcore.load("KO", transform="range")


@pytest.mark.parametrize("request_", [{}, {"transform": "range", "end": "2019-01-31"}], ids=["stale", "for ranges"])
def test_version_1_is_filled_in_at_the_next_download(yahoo, version_1, cache, request_):
    portcore.load("KO", **request_)
    assert (cache / "KO.csv").read_text().startswith("Date,Adj Close,Close,High,Low,Downloaded\n")
    yahoo.failure = "offline"
    np.testing.assert_allclose(portcore.load("KO", transform="range"), 100 * np.log(1.02 / 0.99))
