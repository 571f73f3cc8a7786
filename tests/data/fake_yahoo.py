"""A requests session that answers as Yahoo Finance does, without any network."""

import json
from urllib.parse import unquote, urlsplit

import requests
import yfinance
from yfinance.data import YfData

from portcore.data import tickers
from portcore.data.samples import sample

ZONE = "America/New_York"
REPLIES = {
    "limited": (429, "Too Many Requests"),
    "garbled": (200, "<html>Sign in</html>"),
    "unauthorised": (401, '{"finance": {"result": null, "error": {"code": "Unauthorized"}}}'),
    "unavailable": (503, "<html>Try later</html>"),
    "forbidden": (403, '{"finance": {"result": null, "error": {"code": "Forbidden"}}}'),
    "broken": (500, '{"chart": {"result": null, "error": {"code": "Internal", "description": "Failed"}}}'),
    "bad crumb": (401, '{"chart": {"result": null, "error": {"code": "Unauthorized", "description": "Crumb"}}}'),
}


class FakeYahoo(requests.Session):
    """`prices` maps symbols to closes. Set `failure` to "offline", "timeout" or one of `REPLIES`."""

    def __init__(self):
        super().__init__()
        stocks = sample("stocks").frame()["2019":]
        names = {"KO": "KO", "PEP": "PEP", "^GSPC": "MSFT", "BRK-B": "JPM", "EURUSD=X": "XOM"}
        self.prices = {symbol: stocks[column] for symbol, column in names.items()}
        self.adjustment, self.failure, self.requests = 0.5, None, 0
        self.malformed = set()

    def install(self, monkeypatch, folder):
        yfinance.set_tz_cache_location(str(folder))
        YfData.cache_get.cache_clear()
        # yfinance tries its second address for a time zone only twice in a process, and keeps its database open.
        monkeypatch.setattr(yfinance.base, "_tz_info_fetch_ctr", 0, raising=False)
        monkeypatch.setattr(yfinance.cache._TzCacheManager, "_tz_cache", None)
        monkeypatch.setattr(tickers, "session", lambda: self)
        return self

    def request(self, method, url, **_):
        self.requests += 1
        if self.failure == "offline":
            raise requests.ConnectionError("no route")
        if self.failure == "timeout":
            raise requests.ReadTimeout("no answer")
        response = requests.Response()
        response.url, response.encoding = url, "utf-8"
        response.status_code, text = self._answer(unquote(urlsplit(url).path))
        response._content = text.encode()
        return response

    def _answer(self, path):
        if self.failure:
            return REPLIES[self.failure]
        if "/finance/" not in path:
            return 200, "crumb"
        if "/v7/finance/quote" in path:
            return REPLIES["unauthorised"]
        if (symbol := path.rpartition("/")[2]) not in self.prices:
            return 404, json.dumps(
                {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data"}}}
            )
        return 200, json.dumps({"chart": {"result": [self._chart(symbol)], "error": None}})

    def _chart(self, symbol):
        closes = self.prices[symbol]
        opens = [int(day.replace(hour=9, minute=30).tz_localize(ZONE).timestamp()) for day in closes.index]
        session = {"timezone": "EST", "start": opens[-1], "end": opens[-1] + 23_400, "gmtoffset": -18_000}
        meta = {
            "currency": "USD",
            "symbol": symbol,
            "instrumentType": "EQUITY",
            "exchangeName": "NYQ",
            "exchangeTimezoneName": ZONE,
            "priceHint": 2,
            "dataGranularity": "1d",
            "validRanges": ["1d", "1mo", "max"],
            "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), session),
        }
        if symbol in self.malformed:
            meta = {"exchangeTimezoneName": ZONE}
        quote = dict.fromkeys(("open", "high", "low", "close"), closes.tolist()) | {"volume": [1] * len(closes)}
        quote |= {"high": (1.02 * closes).tolist(), "low": (0.99 * closes).tolist()}
        adjusted = {"adjclose": (self.adjustment * closes).tolist()}
        return {"meta": meta, "timestamp": opens, "indicators": {"quote": [quote], "adjclose": [adjusted]}}
