"""Highs and lows reach the law that reads them, by every way in, and only then is it offered."""

import json

import pandas as pd
import pytest

import portcore
from portcore.cli import main
from portcore.data.samples import sample

MODEL = "RangeEGARCH(1,1)-t"
SPAN = {"start": "2013-01-01"}


@pytest.fixture(scope="module")
def y():
    return portcore.load("sp500", **SPAN)


@pytest.fixture(scope="module")
def ranges():
    return portcore.load("sp500", transform="range")


def output(capsys, *words):
    assert main([*map(str, words), "--start", SPAN["start"], "--replicates", "19"]) == 0
    return capsys.readouterr().out


def test_the_library_takes_them_and_says_what_it_needs_without(y, ranges):
    fitted = portcore.fit(y, MODEL, ranges=ranges)
    assert fitted.bic < portcore.fit(y, "BetaEGARCH(1,1)-t").bic
    assert portcore.check(y, MODEL, method="asymptotic", ranges=ranges).fits[MODEL].loglik == fitted.loglik
    assert list(portcore.backtest(y, fitted, replicates=19, ranges=ranges).predictions) == [MODEL]
    assert "High and Low" in portcore.check(y, [MODEL, "constant"], method="asymptotic").failures[MODEL]


def test_a_zero_range_is_warned_of(y, ranges):
    with pytest.warns(portcore.PortcoreWarning, match="1 range of .* cannot be used"):
        portcore.fit(y, MODEL, ranges=ranges.mask(ranges.index == y.index[50], 0.0))


def test_the_suggestions_lead_to_the_law_only_with_ranges():
    y, ranges = (portcore.load("nasdaq", transform=transform) for transform in ("auto", "range"))

    def followed(**beside):
        models = ["ARCH(1)-t"]
        while len(models) < 5:
            step = portcore.check(y, models[-1], 1, ["q21"], "asymptotic", **beside).verdicts["next_model"].iloc[0]
            if not step:
                break
            models.append(step)
        return " ".join(models)

    assert "RangeEGARCH" in followed(ranges=ranges)
    assert "RangeEGARCH" not in followed()
    assert "RangeEGARCH" not in followed(ranges=ranges[-200:])


def test_a_search_of_a_source_finds_the_law_and_one_of_returns_never_tries_it(y):
    assert "RangeEGARCH" in portcore.search("sp500", replicates=19, **SPAN).verdicts.index[0]
    assert "RangeEGARCH" not in portcore.search(y, replicates=19).to_text()


@pytest.mark.parametrize("frequency", ["as-is", "weekly", "monthly"])
def test_the_check_command_at_any_frequency(frequency, capsys):
    words = ["check", "nasdaq", "--model", MODEL, "--frequency", frequency, "--format", "json"]
    y, ranges = (portcore.load("nasdaq", frequency=frequency, transform=how, **SPAN) for how in ("auto", "range"))
    (row,) = json.loads(output(capsys, *words))["verdicts"]
    assert row["bic"] == pytest.approx(portcore.fit(y, MODEL, ranges=ranges).bic)


def test_the_backtest_and_the_screen_of_a_file(tmp_path, capsys, y, ranges):
    frames = {name: sample(name).frame() for name in ("sp500", "nasdaq")}
    pd.concat(frames, names=["Ticker", "Date"]).to_csv(path := tmp_path / "both.csv")
    assert MODEL in output(capsys, "backtest", path, "--ticker", "sp500", "--model", MODEL)
    rows = json.loads(output(capsys, "screen", path, "--model", MODEL, "--test", "q21", "--format", "json"))
    alone = portcore.check(y, MODEL, 6, ["q21"], "asymptotic", ranges=ranges).table["statistic"].iloc[-1]
    assert {row["series"].lower(): row["statistic"] for row in rows}["sp500"] == pytest.approx(alone, rel=1e-4)


def test_the_screen_of_tickers(yahoo, capsys):
    assert main(["screen", "KO,PEP", "--model", MODEL, "--test", "q21", "--method", "asymptotic"]) == 0
    assert capsys.readouterr().out.count(MODEL) == 2
