"""What a file's columns, dates and odd rows mean."""

import numpy as np
import pandas as pd
import pytest

import portcore
from portcore import PortcoreWarning
from portcore.data import calendar, exchanges
from portcore.data.prepare import Recipe, prepare
from portcore.data.samples import sample

pytestmark = pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
DAYS = pd.bdate_range("2021-03-01", periods=240, name="Date")
WALK = pd.Series(np.exp(np.random.default_rng(0).standard_normal(240).cumsum() / 100), DAYS)


@pytest.fixture
def saved(tmp_path):
    def save(table, title="", **options):
        text = table if isinstance(table, str) else table.to_csv(**options)
        (tmp_path / "data.csv").write_text(title + text, encoding="utf-8")
        return tmp_path / "data.csv"

    return save


def bars(names):
    close = (50 * WALK).round(3)
    opening = (close.shift().bfill() * (1 + np.random.default_rng(1).standard_normal(240) / 1000)).round(3)
    high, low = np.maximum(opening, close) + 0.2, np.minimum(opening, close) - 0.2
    return pd.DataFrame(dict(zip(names.split(), (opening, high, low, close), strict=True)))


@pytest.mark.parametrize(
    "names", ["Opnprc Hiprc Loprc Clsprc", "OpnPric HghPric LwPric ClsPric", "O H L C", "avaus ylin alin päätös"]
)
def test_the_close_is_chosen_whatever_it_is_called(saved, names):
    np.testing.assert_allclose(portcore.load(saved(bars(names)), transform="none"), 50 * WALK, atol=1e-3)


def test_one_letter_bars_are_dated_by_a_late_column_and_keep_their_range(saved):
    table = bars("o h l c").assign(t=DAYS.as_unit("ms").asi8)
    table.insert(0, "vw", table["c"] + 0.01)
    got = portcore.load(saved(table, index=False), transform="range")
    assert (got.name, list(got.index)) == ("c", list(DAYS[1:]))
    np.testing.assert_allclose(got, 100 * np.log(table["h"] / table["l"])[1:])


@pytest.mark.parametrize(
    ("title", "is_a_rate"),
    [
        ("Bonds,,(Unit : %)", True),
        ("Government bond yields", True),
        ('"Bonds, in percent per annum"', True),
        ("The top 10% of funds", False),
    ],
)
def test_a_title_speaks_for_every_column(saved, title, is_a_rate):
    table = pd.DataFrame({"first": 3 * WALK, "second": 4 * WALK})
    got = portcore.load(saved(table, f"{title}\n"), column="first")
    np.testing.assert_allclose(got, (table["first"] if is_a_rate else 100 * np.log(WALK)).diff()[1:], atol=1e-9)


@pytest.mark.parametrize("zone", [" US/Eastern", " America/New_York", "+01:00[Europe/Paris]", " GMT+1", " (EST)"])
@pytest.mark.parametrize("form", ["%Y%m%d %H:%M:%S", "%Y-%m-%d %H:%M"])
def test_times_with_the_name_of_a_zone(saved, form, zone):
    times = pd.date_range("2021-03-01 09:30", periods=30, freq="h")
    table = pd.DataFrame({"time": times.strftime(form) + zone, "close": WALK[:30].to_numpy()})
    assert list(portcore.read(saved(table, index=False)).index) == list(times)


@pytest.mark.parametrize(
    "dates",
    [
        ("H31.4.29", "H31.4.30", "R1.5.1"),
        ("H31/04/29", "H31/04/30", "R01/05/01"),
        ("平成31年4月29日", "平成31年4月30日", "令和元年5月1日"),
        ("民國108年4月29日", "民國108年4月30日", "民國108年5月1日"),
    ],
)
def test_dates_by_era(saved, dates):
    text = "day,value\n" + "".join(f"{date},{i}.5\n" for i, date in enumerate(dates))
    assert list(portcore.read(saved(text)).index) == list(pd.date_range("2019-04-29", periods=3))


@pytest.mark.parametrize("codes", [(("M0", "M1"), ("EUR1", "USD1")), ((1, 2), (10, 20))])
def test_keys_that_read_as_numbers(saved, codes):
    keys = pd.MultiIndex.from_product([DAYS[:20], *codes], names=["Date", "D0", "D1"])
    got = portcore.read(saved(pd.Series(WALK[:80].to_numpy(), keys, name="Value")))
    np.testing.assert_allclose(got, WALK[:80].to_numpy().reshape(20, 4))


@pytest.mark.parametrize("ratio", [1 / 4, 0.43, 0.75, 7.3])
@pytest.mark.parametrize("name", ["Close", "Adj Close", "ACME", "value"])
def test_a_split_is_named_with_its_date(saved, name, ratio):
    prices = (80 * WALK * np.where(DAYS[150] <= DAYS, ratio, 1)).rename(name)
    with pytest.warns(PortcoreWarning, match=f"{DAYS[150]:%Y-%m-%d}.*split"):
        portcore.load(saved(prices))


@pytest.mark.parametrize(("name", "level"), [("EURO/US$", 0.9), ("YEN", 0.009), ("Exchange rate", 1.2), ("Yield", 4)])
def test_zeros_on_holidays_are_missing_at_any_level_and_by_any_route(saved, name, level):
    quotes = (level * WALK).mask(DAYS.isin(DAYS[[30, 31, 100]]), 0).rename(name)
    for source in (saved(quotes), quotes):
        with pytest.warns(PortcoreWarning, match=f"3 zero prices.*{DAYS[100]:%Y-%m-%d}"):
            got = portcore.load(source, transform="none")
        np.testing.assert_allclose(got, quotes[quotes > 0])


@pytest.mark.parametrize("ratio", [10 / 11, 20 / 21])
def test_a_small_bonus_issue_is_named_in_a_quiet_price(saved, ratio):
    quiet = (100 * WALK**0.1).rename("Close")
    with pytest.warns(portcore.PortcoreWarning, match=f"{DAYS[100]:%Y-%m-%d}.*bonus issue"):
        portcore.load(saved(quiet * np.where(np.arange(240) < 100, 1, ratio)))


def test_a_rate_that_comes_down_to_zero_stays_there():
    rate = pd.Series(np.repeat([2, 1.5, 0.75, 0.25, 0, 0.25], 40), DAYS, name="Policy rate")
    np.testing.assert_array_equal(portcore.load(rate, transform="none"), rate)


@pytest.mark.parametrize("weekmask", ["1111100", "1111001", "1111101"])
def test_flat_weekends_are_left_out(weekmask):
    close = WALK.set_axis(pd.bdate_range("2021-03-01", periods=240, freq="C", weekmask=weekmask)).rename("Close")
    with pytest.warns(PortcoreWarning, match="flat weekend"):
        got = portcore.load(close.asfreq("D").ffill())
    pd.testing.assert_series_equal(got, portcore.load(close), check_freq=False)


def visitors(step):
    dates = pd.date_range("2014", "2023", freq=step)
    season = np.sin(2 * np.pi * dates.day_of_year / 365) / 4
    return pd.Series(300 * np.exp(season + np.random.default_rng(0).standard_normal(len(dates)) / 30), dates, name="n")


@pytest.mark.parametrize("share", [0, 0.05, 0.3])
@pytest.mark.parametrize("step", ["MS", "W", "D"])
def test_months_of_closure_are_set_apart(step, share):
    y = visitors(step)
    y["2020-04":"2020-06"] *= share
    with pytest.warns(PortcoreWarning, match="closure: 2020-04"):
        got = portcore.load(y, transform="none")
    assert list(got.index[got.isna()]) == list(y["2020-04":"2020-06"].index)


def test_a_season_that_is_always_closed_is_no_closure():
    y = visitors("MS")
    y[y.index.month < 3] = 0
    assert portcore.load(y, transform="none").notna().all()


@pytest.mark.parametrize("name", ["sales", "Bookings", "y"])
def test_flows_are_summed_over_whole_months(name):
    days = pd.date_range("2021-01-20", "2022-06-10")
    daily = pd.Series(np.random.default_rng(0).poisson(90, len(days)), days, name=name)
    with pytest.warns(PortcoreWarning) as caught:
        got = portcore.load(daily, frequency="monthly", transform="none")
    np.testing.assert_array_equal(got, daily.resample("ME").sum()[1:-1])
    assert all(word in " ".join(str(each.message) for each in caught) for word in ("sum", "incomplete", "unfinished"))


def test_a_level_keeps_its_last_value_and_says_so():
    with pytest.warns(PortcoreWarning, match="its last value"):
        got = portcore.load((WALK.diff() + 20).rename("temperature"), frequency="weekly", transform="none")
    np.testing.assert_allclose(got, WALK.diff()[4::5] + 20)


def test_simple_returns_are_compounded():
    got = portcore.load(WALK.pct_change()[5:].rename("simple_return"), frequency="weekly")
    np.testing.assert_allclose(got, WALK[4::5].pct_change()[1:])


@pytest.mark.parametrize(("end", "is_unfinished"), [("2018-03-28", True), ("2018-03-29", False), ("2018-12-31", True)])
def test_an_unfinished_week_is_named_but_not_one_that_good_friday_ends(end, is_unfinished):
    prepared = prepare(sample("sp500").column().to_frame(), Recipe(end=end, frequency="weekly"), "price")
    assert any(f"unfinished on {end}" in note for note in prepared.notes) == is_unfinished


def test_a_series_that_ends_early_is_named():
    with pytest.warns(PortcoreWarning, match=f"'B' ends on {DAYS[199]:%Y-%m-%d}"):
        portcore.load(pd.DataFrame({"A": WALK, "B": WALK[:200] ** 2 + 1}), column=["A", "B"])


def days_of_months(*days):
    return pd.DatetimeIndex(
        [f"{month}-{day}" for month in pd.period_range("2018", periods=40, freq="M") for day in days]
    )


PATTERNS = {
    **{step: pd.date_range("2018", periods=90, freq=step) for step in ("SMS", "SME", "WOM-3FRI")},
    "last Thursdays": pd.date_range("2018", periods=90, freq=pd.offsets.LastWeekOfMonth(weekday=3)),
    "5th and 20th": days_of_months(5, 20),
    "every ten days": days_of_months(1, 11, 21),
    "pay days": pd.date_range("2018", periods=90, freq="SME").map(pd.offsets.BDay().rollback),
    **{
        days: pd.bdate_range("2018", periods=90, freq="C", weekmask=days)
        for days in ("Mon Wed Fri", "Tue Thu", "Sat Sun", "Mon Tue Wed", "Sun Mon Tue Wed Thu")
    },
}


@pytest.mark.parametrize("index", PATTERNS.values(), ids=PATTERNS)
def test_any_regular_pattern_goes_on(index):
    assert list(calendar.following(index[:-15].delete(20), 15)) == list(index[-15:])


@pytest.mark.parametrize("zone", ["Australia/Sydney", "Europe/London", "America/New_York"])
@pytest.mark.parametrize("hour", [0, 10, 19])
def test_a_daily_stamp_in_utc_goes_on_across_a_clock_change(zone, hour):
    stamps = (pd.bdate_range("2021-01-04", "2021-07-30") + pd.Timedelta(hours=hour)).tz_localize(zone).tz_convert("UTC")
    assert list(calendar.following(stamps[:-10], 10)) == list(stamps[-10:])


def test_real_trading_days_show_their_exchange_and_go_on_with_it():
    days = sample("stocks").frame().index
    assert exchanges.of_dates(days[:-300]) == "XNYS"
    assert list(calendar.following(days[:-300], 300, exchanges.FROM_THE_DATA)) == list(days[-300:])
    assert exchanges.of_dates(DAYS.delete([11, 57, 130, 171])) == ""


def test_londons_holidays_are_told_from_new_yorks():
    closed = pd.to_datetime(["2021-04-02", "2021-04-05", "2021-05-03", "2021-05-31", "2021-08-30"])
    days = DAYS[DAYS <= "2021-12-24"].difference(closed)
    assert calendar.following(days, 1, exchanges.FROM_THE_DATA)[0] == pd.Timestamp("2021-12-29")


@pytest.mark.parametrize(
    ("symbols", "code"),
    [("KO BRK-B", "XNYS"), ("VOD.L", "XLON"), ("7203.T", "XJPX"), ("BTC-USD", None), ("KO VOD.L", None)],
)
def test_a_symbol_names_its_exchange(symbols, code):
    assert exchanges.of_symbols(symbols.split()) == (code or exchanges.FROM_THE_DATA)
    assert set(exchanges._YAHOO_SUFFIXES.values()) <= set(exchanges.codes())
