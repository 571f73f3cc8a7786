"""`portcore.screen` and `portcore.simulate` give what their commands print."""

import io

import pandas as pd
import pytest

import portcore
from portcore.cli import main
from portcore.data.samples import sample


def printed(capsys, line):
    assert main(line.split()) == 0
    return capsys.readouterr().out


@pytest.mark.filterwarnings("ignore::portcore.PortcoreWarning")
def test_a_screen_is_the_commands_table(capsys):
    flags = "--start 2018-01-01 --frequency weekly --lag 4 --test q21,q_star --replicates 39 --seed 3 --fdr"
    expected = pd.read_csv(io.StringIO(printed(capsys, f"screen stocks {flags}")))
    settings = {"lag": 4, "tests": ["q21", "q_star"], "replicates": 39, "seed": 3, "fdr": True}
    table = portcore.screen("stocks", start="2018-01-01", frequency="weekly", **settings)
    pd.testing.assert_frame_equal(table, expected, check_dtype=False)


def test_a_screen_of_a_frame_warns_of_a_failure_and_goes_on():
    frame = sample("stocks").frame()[["KO"]][-500:].assign(flat=5.0)
    with pytest.warns(portcore.PortcoreWarning, match="flat: not checked"):
        table = portcore.screen(frame, "constant", tests="q21", method="asymptotic", verdicts=True)
    alone = portcore.check(portcore.load("stocks", column="KO")[-499:], "constant", 6, ["q21"], "asymptotic")
    assert list(table["p_value"]) == pytest.approx([alone.verdicts["p_value"].iloc[0], alone.p_values(6).iloc[0, 0]])
    assert list(table.attrs["failures"]) == ["flat"]


def test_a_simulation_is_the_commands_table_with_the_published_rates(capsys):
    line = "simulate mahdi-a1 --n 100 --errors t10 --series 50 --test c21 --seed 2"
    rates = portcore.simulate("mahdi-a1", "ar(1)", n=100, errors="t10", series=50, tests="c21", seed=2)
    expected = pd.read_csv(io.StringIO(printed(capsys, f"{line} --format csv"))).fillna({"published_in": ""})
    pd.testing.assert_frame_equal(rates, expected, check_dtype=False)
    assert rates.dropna()[["lag", "published"]].to_numpy().tolist() == [[5, 0.054], [10, 0.051]]
    assert "computed  published" in printed(capsys, line)


@pytest.mark.parametrize("change", [{"n": 301}, {"model": "AR(2)"}, {"value": 0.5}, {"level": 0.1}, {"errors": "t5"}])
def test_nothing_published_stands_beside_another_experiment(change):
    assert "published" not in portcore.simulate("mahdi-a1", series=5, tests="c21", **change)


def test_size_adjusted_figures_stand_only_beside_size_adjusted_rates():
    settings = {"n": 250, "series": 60, "lag": 3, "tests": "gooijer_s2"}
    assert "published" not in portcore.simulate("gooijer-1-unfitted", **settings)
    last = portcore.simulate("gooijer-1-unfitted", size_adjusted=True, **settings).iloc[2]
    assert (last["published"], last["published_in"]) == (0.992, "De Gooijer, Table 3, size-adjusted")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: portcore.simulate("nonsense"), "Unknown design"),
        (lambda: portcore.simulate("mahdi-a1", value="big"), "must be a number"),
        (lambda: portcore.simulate("mahdi-a1", size_adjusted=True), "itself a null"),
        (lambda: portcore.screen([1.0, 2.0]), "cannot read a list"),
        (lambda: portcore.screen(pd.DataFrame([[1, 2]], columns=["a", "a"])), "same name"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(portcore.PortcoreError, match=message):
        call()
