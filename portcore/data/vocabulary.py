"""The words that headers and dates use, in the languages that price files commonly come in."""

import re
import unicodedata
from collections.abc import Iterable


def plain(text: str) -> str:
    """Lower case, without accents or decoration: "Adj Close**" → "adj close"."""
    letters = (c for c in unicodedata.normalize("NFKD", text[:200].casefold()) if not unicodedata.combining(c))
    return " ".join(re.sub(r"[\W_]+", " ", unicodedata.normalize("NFC", "".join(letters))).split())


def _words(text: str) -> frozenset[str]:
    return frozenset(plain(word) for word in text.split())


ADJUSTED = _words("adj adjusted adjclose bereinigt ajustado ajusté 調整後終値 수정종가 复权")
CLOSE = _words(
    "close closing last settle settlement schluss schlusskurs zuletzt último dernier clôture cierre fechamento "
    "chiusura zamknięcie slot slotkoers stängning kapanış закрытие 終値 收盘 收盘价 收盤 收盤價 종가"
)
PRICE = _words("price prices prc px nav kurs preis prix cours precio preço prezzo koers cena цена 价格 価格 가격")
_HIGHS = _words("high hoch máxima máximo haut najwyższy massimo hoog högsta yüksek 高値 最高 最高价 最高價 고가")
_LOWS = _words("low tief mínima mínimo bas najniższy minimo laag lägsta düşük 安値 最低 最低价 最低價 저가")
OTHER_PRICES = _HIGHS | _LOWS | _words("open bid ask eröffnung abertura apertura ouverture otwarcie 始値 开盘 시가")
# These mark a high or a low only beside a price: alone, "max" may be a temperature and "min" a minute.
HIGH = _HIGHS | _words("highest max maximum höchst höchstkurs tageshoch hoogste askhi макс максимум")
LOW = _LOWS | _words("lowest min minimum tiefst tiefstkurs tagestief laagste bidlo мин минимум")
RETURN = _words("ret return returns rtn retx logret rendite rendement retorno rendimiento 收益率")
CHANGE = _words("change chg pct growth diff 涨跌额 涨跌幅")
MODEL_RESIDUAL = _words(
    "resid resids residual residuals residuen residuum résidu résidus residuo residuos residui uhat ehat innov "
    "innovation innovations stdresid 残差"
)
RESIDUAL = MODEL_RESIDUAL | _words("error errors anomaly")
CRSP_PRICES = _words("prc altprc dlyprc mthprc bidlo askhi dlprc")
LEVEL = _words("yield yields rate rates spread zins zinssatz taux tasa taxa inflation unemployment")
INTEREST = _words("interest tbill treasury libor euribor sofr sonia eonia estr selic fedfunds")
EXCHANGE = _words("exchange fx forex wechselkurs câmbio cambio")
# What accrues over a period, so that a month's is the sum of its days'.
FLOW = _words(
    "sales sold revenue revenues orders demand units customers visitors visits passengers production output income "
    "consumption exports imports traffic usage births deaths cases ventas ventes vendas absatz quantity qty bookings "
    "tickets arrivals admissions calls clicks views pageviews sessions downloads signups shipments rides trips spend "
    "spending expenses profit profits pnl receipts rain rainfall precipitation kwh mwh"
)
# What stands at a level, even beside the name of a flow: "cumulative cases".
STATE = _words(
    "population people employment load temperature temp cpi inventory balance headcount cumulative cum average avg "
    "mean index level humidity pressure"
)
QUANTITY = FLOW | _words("population people gdp gnp employment load temperature temp cpi inventory balance headcount")
LOGARITHMIC = _words("log ln logret logreturn logreturns continuous continuously")
SIMPLE = _words("simple arithmetic discrete change chg retx 涨跌幅")
FRACTION = _words("fraction fractions decimal")
NOT_A_SERIES = _words(
    "volume vol volumen wolumen umsatz turnover dividend dividends splits split shares shrout id permno permco "
    "gvkey flag flags count trades transactions nobs 成交量 出来高 거래량 объем"
)
TICKER = _words("ticker tickers symbol symbols tic permno gvkey id code isin cusip ric stock asset name company series")
YEAR = _words("year yr yyyy jahr année año ano anno rok год 年 年份 연도")
MONTH = _words("month mon mo mm monat mois mes mês mese miesiąc месяц 月 月份 월")
DAY = _words("day dd tag jour día dia giorno dzień день 日 일")
QUARTER = _words("quarter qtr quartal trimestre")
HOUR = _words("hour hours hr hh stunde heure hora")
MINUTE = _words("minute minutes min minuto")
SECOND = _words("second seconds sec secs ss sekunde")
CLOCK = _words("time zeit uhrzeit heure hora hhmm hhmmss clock tod 时间") | HOUR | MINUTE | SECOND
DATE = _words(
    "date dates datum data fecha datetime time timestamp timeline period periode zeit unix epoch ts dt caldt "
    "datadate yyyyq yyyymm yyyymmdd yearmon week tarih дата 日期 日付 时间 交易日期 날짜 일자"
).union(YEAR, MONTH, DAY, QUARTER)
# In the first cell of a row above the values: the row names the columns, or only describes them.
TITLE = _words("title name names label titel titre título nombre")
METADATA = _words(
    "type unit units frequency source publication published release updated multiplier scale currency transform "
    "status obs observations collection adjustment decimals note notes einheit quelle unité fuente unidad"
)
PRICES = ADJUSTED | CLOSE | PRICE | OTHER_PRICES
COUNTS = _words("volume vol volumen turnover count trades transactions dividend dividends")
FIELDS = PRICES | RETURN | NOT_A_SERIES


# The Federal Reserve's codes for rates: GS10, DGS10, TB3MS, DTB3, T10Y2Y, MORTGAGE30US, UNRATE and the like.
_RATE_CODE = re.compile(
    r"[dw]?gs\d+(mo?)?|[dw]?tb\d+(ms|wk|yr)?|t\d+y(\d+[ym]|ie|ff)m?|d?fii\d+|mortgage\d+us|[dm]prime|unrate"
    r"|dff|effr|[dw]?(aaa|baa)(10ym?|ffm)?|cp\dmx?"
)
_CURRENCY = "usd|eur|gbp|jpy|chf|cad|aud|nzd|cny|sek|nok|dkk|dem|inr|brl|mxn|krw|hkd|sgd|zar|pln|try"
_CURRENCY_PAIR = re.compile(rf"({_CURRENCY}) ?({_CURRENCY})( x)?|d?ex(us[a-z]{{2}}|[a-z]{{2}}us)x?")


# Vendors run a shortened field into a shortened "price": Clsprc, OpnPric, stck_hgpr.
_SHORT_FIELDS = {
    "close": "cl(?:s|se|ose?)?",
    "open": "op(?:n|en)?|o(?=prc)",
    "high": "h(?:i|g|gh|igh)",
    "low": "l(?:o|w|ow)",
}
_SHORT_PRICE = re.compile(
    rf"\b(?:{'|'.join(f'(?P<{field}>{short})' for field, short in _SHORT_FIELDS.items())}) ?(?:prc|pric|price|pr|px)\b"
)
_BAR_LETTERS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "t": "time"}


def words_in(name: str) -> set[str]:
    """The plain words of a name, which a capital letter may also divide: "AdjClose" has two."""
    words = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]))
    return set(_SHORT_PRICE.sub(lambda match: f"{match.lastgroup} price", words).split())


def spelt_out(names: Iterable[str]) -> dict[str, str]:
    """Map the letters of a bar, such as c, to their words, if the names have all of o, h, l and c."""
    letters = {name: _BAR_LETTERS[name.lower()] for name in names if name.lower() in _BAR_LETTERS}
    return letters if {"open", "high", "low", "close"} <= set(letters.values()) else {}


def mentions(name: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint(words_in(name))


def names_a_rate(name: str) -> bool:
    """Whether a name is that of an interest rate or the like, in words or in code."""
    is_named = mentions(name, LEVEL | INTEREST) or bool(_RATE_CODE.fullmatch(plain(name)))
    return is_named and not names_an_exchange_rate(name)


def names_an_exchange_rate(name: str) -> bool:
    return mentions(name, EXCHANGE) or bool(_CURRENCY_PAIR.fullmatch(plain(name)))


def says_percent(text: str) -> bool:
    return "%" in text or bool(re.search(r"\b(per ?cent|pct|prozent|pourcent|porcent|basis points)", plain(text)))


def titles_percentages(text: str) -> bool:
    """Whether a title says that a whole table is in percent: by stating the unit, or by naming interest rates."""
    states_the_unit = mentions(text, _UNIT) or bool(re.search(r"(?i)(^|[(\[,]|\bin)\s*(%|per ?cent)|単位|单位", text))
    is_about_interest = mentions(text, INTEREST | {"yield", "yields"}) and not mentions(
        text, PRICES | EXCHANGE | RETURN
    )
    return (states_the_unit and says_percent(text.replace("％", "%"))) or is_about_interest


_UNIT = _words("unit units einheit unité unidad")
_MONTH_STEMS = (
    "jan ene gen sty янв",
    "feb fév fev lut фев",
    "mar mär mrz mrt maa мар",
    "apr avr abr kwi апр",
    "may mai mei mag maj мая май",
    "jun juin giu cze июн",
    "jul juil lug lip июл",
    "aug aoû ago sie авг",
    "sep set wrz сен",
    "oct okt out ott paź окт",
    "nov lis ноя",
    "dec dez déc dic gru дек",
)
_MONTHS = {plain(stem): number for number, stems in enumerate(_MONTH_STEMS, 1) for stem in stems.split()}
_RUNNING_SEASONS = {"DJFMAMJJASONDJ"[month - 1 : month + 2]: month for month in range(1, 13)}


def month_number(word: str) -> int | None:
    stem = plain(word)
    return _MONTHS.get(stem[:4]) or _MONTHS.get(stem[:3])


def season_month(word: str) -> int | None:
    """The middle month of a running season such as DJF, which is January."""
    return _RUNNING_SEASONS.get(word.upper())


def month_of(word: str) -> int | None:
    """The month that a word stands for in a date: its name, or a running season."""
    return season_month(word) or month_number(word)
