"""The library, the commands and the app make the same series of the same file."""

import numpy as np
import pandas as pd
import pytest

import portcore
from portcore.checking.opening import open_series
from portcore.cli import main
from portcore.data.samples import sample
from tests.data.test_bad_prices import NAMED, SPOILT
from tests.pages.test_exported_python import opened
from tests.pages.test_pages import cautions, comparison, control, marked_up, said, visit

NOISE = np.random.default_rng(0).standard_normal(120)
TEXTBOOK = {
    "airline": (sample("airline").column(), "144 values in logs"),
    "lake": (sample("lake-huron").column(), "98 values"),
    "lynx": (sample("lynx").column(), "114 values in logs"),
    "trend": (pd.Series(100 + np.arange(120) + 3 * NOISE, pd.date_range("2000", periods=120, freq="MS")), "120 values"),
    "rate": (sample("us-rates").column().rename("GS10"), "481 differences"),
    "price": (sample("sp500").column()[:300], "299 log returns"),
}


@pytest.mark.parametrize(("series", "modelled"), TEXTBOOK.values(), ids=TEXTBOOK)
def test_all_three_agree(series, modelled, tmp_path, capsys):
    file = tmp_path / "a.csv"
    series.rename(series.name or "y").to_csv(file, index_label="Date")
    report = portcore.search(file, budget=5, replicates=19)
    assert modelled in report.to_html()
    for command in (["search", "--budget", "5"], ["check", "--model", report.verdicts.index[0]]):
        assert main([*command, str(file), "--replicates", "19"]) == 0
        assert modelled in capsys.readouterr().err
    app = visit("check", file.read_text(), source="file")
    assert modelled in marked_up(app, "pc-data")
    assert tuple(control(app, "check-model").value) == open_series(file).models
    assert not [box for box in app.checkbox if "bad price" in box.label]


def test_a_search_of_values_takes_them_as_given_unless_asked():
    airline, quickly = sample("airline").column(), {"budget": 5, "replicates": 19}
    assert "144 values in logs" not in portcore.search(airline, **quickly).to_html()
    assert "144 values in logs" in portcore.search(airline, transform="auto", **quickly).to_html()


def test_the_app_offers_to_leave_bad_prices_out():
    app = visit("check", SPOILT.to_csv(), source="file", model="constant")
    assert NAMED in cautions(app)
    (box,) = [box for box in app.checkbox if "3 bad prices" in box.label]
    box.check().run()
    assert "look wrong" not in cautions(app)
    linked = visit("check", SPOILT.to_csv(), **app.query_params)
    assert comparison(linked) == comparison(app)
    assert "drop_bad_prices=True" in opened(linked)


def test_the_app_asks_before_it_takes_one_column_of_a_wrapped_series():
    app = visit("check", "\n".join(" ".join(map(str, row)) for row in NOISE.reshape(-1, 4)), source="file")
    assert "parts of one series" in said(app.warning)
    next(button for button in app.button if "along the rows" in button.label).click().run()
    assert "120 values" in marked_up(app, "pc-data")
