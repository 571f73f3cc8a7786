"""Residuals from another program: known by their heading, and read as that program prints them."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import portcore
from portcore.checking.opening import open_series
from portcore.cli import main
from portcore.data.reader.reading import read_bytes
from portcore.errors import ReadError

NOISE = np.random.default_rng(0).standard_normal(120).round(5)
PRICES = 100 + np.random.default_rng(1).standard_normal(120).cumsum()


def values_of(text):
    return read_bytes(text.encode()).column().to_numpy()


def in_rows(values, width):
    return [(start, values[start : start + width]) for start in range(0, len(values), width)]


def as_r_counts(values, width):
    return "\n".join(f"[{at + 1}]".rjust(5) + "".join(f"{x:10.5f}" for x in row) for at, row in in_rows(values, width))


def as_r_names(values, width, first=1):
    return "".join(
        "".join(f"{first + at + i:9} " for i in range(len(row))) + "\n" + "".join(f"{x:9.5f} " for x in row) + "\n"
        for at, row in in_rows(values, width)
    )


PRINTOUTS = {
    "R": as_r_counts,
    "R, a ts": lambda x, width: f"> resid(fit)\nTime Series:\nStart = 1 \nFrequency = 1 \n{as_r_counts(x, width)}",
    "R, named": as_r_names,
    "R, named from a later row": lambda x, width: "> residuals(fit)\n" + as_r_names(x, min(width, 11), first=3),
    "numpy print": lambda x, width: np.array2string(x, max_line_width=11 * width),
    "numpy repr": lambda x, width: "Out[3]: " + np.array_repr(x, max_line_width=11 * width),
    "numpy float32": lambda x, _: repr(x.astype("float32")),
    "numpy column": lambda x, _: repr(x[:, None]),
    "list": lambda x, _: repr(list(x)),
}


@pytest.mark.parametrize("form", PRINTOUTS)
@given(st.integers(12, 120), st.integers(3, 14))
def test_a_printed_vector_is_read_whole_and_in_order(form, count, width):
    np.testing.assert_allclose(values_of(PRINTOUTS[form](NOISE[:count], width)), NOISE[:count], atol=1e-6)


def test_a_vector_that_r_names_by_date_keeps_its_dates():
    days = pd.bdate_range("2024-01-01", periods=120)
    text = "".join(
        f"{' '.join(days[at : at + 7].astype(str))}\n{' '.join(map(str, row))}\n" for at, row in in_rows(NOISE, 7)
    )
    column = read_bytes(text.encode()).column()
    np.testing.assert_allclose(column, NOISE)
    assert list(column.index) == list(days)


def test_a_missing_value_in_a_printout_keeps_its_place():
    values = np.where(np.arange(120) == 30, np.nan, NOISE)
    for text in (str(values), as_r_names(values, 7).replace("nan", " NA")):
        column = read_bytes(text.encode()).column().dropna()
        np.testing.assert_allclose(column, values[column.index - 1])
        assert len(column) == 119


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (str(np.tile(NOISE, 20)), "leaves out"),
        (repr(np.tile(NOISE, 20)), "leaves out"),
        (str(pd.Series(NOISE)), "leaves out"),
        (as_r_counts(NOISE, 7) + '\n [ reached getOption("max.print") -- omitted 9 entries ]', "leaves out"),
        (as_r_counts(NOISE, 7) + "\n" + as_r_counts(PRICES, 7), "one whole vector"),
    ],
    ids=["numpy print", "numpy repr", "pandas", "R", "two vectors"],
)
def test_a_printout_that_is_not_one_whole_vector_is_refused(text, words):
    with pytest.raises(ReadError, match=words):
        values_of(text)


def test_a_footnote_is_no_vector():
    table = pd.Series(PRICES, pd.date_range("2020", periods=120), name="Close").to_csv()
    np.testing.assert_allclose(values_of(table + "\n[1] 2020\n"), PRICES)


@pytest.mark.parametrize("heading", ["resid", ".resid", "Residual", "std_resid", ".innov", "residuals(fit)"])
def test_a_heading_says_that_these_are_residuals(heading, tmp_path, capsys):
    table = pd.DataFrame({"price": PRICES, "Actual": PRICES, ".fitted": PRICES - NOISE, heading: NOISE})
    table.to_csv(path := tmp_path / "fit.csv", index=False)
    opened = open_series(path)
    assert (opened.prepared.are_residuals, opened.models) == (True, ("residuals",))
    np.testing.assert_allclose(portcore.load(path), NOISE)
    report = portcore.check(table[heading], replicates=49)
    assert main(["check", str(path), "--replicates", "49", "--format", "json"]) == 0
    (verdict,) = json.loads(capsys.readouterr().out)["verdicts"]
    assert (verdict["model"], verdict["p_value"]) == ("residuals", report.verdicts["p_value"].iloc[0])


def test_a_choice_of_column_or_model_outranks_the_heading(tmp_path):
    pd.DataFrame({"price": PRICES, "resid": NOISE}).to_csv(path := tmp_path / "fit.csv", index=False)
    assert not open_series(path, columns=["price"]).prepared.are_residuals
    assert open_series(path, models=["AR(1)"]).models == ("AR(1)",)
    assert main(["backtest", str(path), "--replicates", "19"]) == 0


@pytest.mark.parametrize(("heading", "values"), [("residual value", PRICES), ("anomaly", NOISE), ("x", NOISE)])
def test_what_only_sounds_or_looks_like_residuals_is_not_taken_for_them(heading, values):
    assert not open_series(pd.Series(values, name=heading)).prepared.are_residuals
