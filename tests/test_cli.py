import errno
import io
import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import portcore
from portcore.cli import app, main, progress, starting
from portcore.cli.arguments import parser
from portcore.data.samples import sample


@pytest.fixture
def run(capsys):
    def call(line, *more):
        assert main([*line.split(), *map(str, more)]) == 0
        return capsys.readouterr().out

    return call


@pytest.fixture
def prices(tmp_path):
    sample("stocks").frame()[["KO", "PEP", "GE"]][::10].to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


def test_read_as_a_process(prices):
    command = [sys.executable, "-m", "portcore", "read", prices, "--column", "pep"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines()[:2] == ["date,value", f"1990-01-02,{sample('stocks').column('PEP').iloc[0]}"]
    assert "'PEP'" in done.stderr


def test_check_prints_what_the_library_gives(run, prices):
    flags = "check --column PEP --model garch(1,1) --lag 4 --replicates 99 --seed 3 --format"
    report = portcore.check(portcore.load(prices, column="PEP"), ["GARCH(1,1)"], replicates=99, seed=3)
    np.testing.assert_allclose(
        pd.read_csv(io.StringIO(run(flags, "csv", prices)))["p_value"], report.p_values(4).iloc[:, 0]
    )
    assert json.loads(run(flags, "json", prices))["verdicts"][0]["p_value"] == report.verdicts["p_value"].iloc[0]
    assert "p-values at lag 4" in run(flags, "table", prices)


def test_check_takes_several_series_and_writes_a_report(run, tmp_path):
    assert "gooijer_q12" in run("check us-rates --model TVECM(1) --replicates 49 --report", tmp_path / "r.html")
    assert "Regimes: TVECM(1)" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_check_and_screen_take_tickers(run, yahoo):
    assert "\nVAR(1) " in run("check KO,PEP --model VAR(1) --method asymptotic")
    table = pd.read_csv(io.StringIO(run("screen KO,GONE,^GSPC --method asymptotic")))
    assert list(table["series"].unique()) == ["KO", "^GSPC"]


def test_screen_has_the_promised_columns(run, prices):
    table = pd.read_csv(io.StringIO(run("screen --replicates 49 --format csv", prices)))
    assert list(table) == ["series", "model", "test", "lag", "statistic", "p_value"]
    assert "share rejected" in run("screen --method asymptotic --fdr --format table", prices)


def test_simulate(run):
    assert "vw-semistrong" in run("simulate list")
    assert "Size-adjusted power" in run("simulate vw-m1 --series 30 --size-adjusted --test velasco_wang")


def test_a_dask_cluster_gives_the_same_results(run, prices):
    lines = [
        ["simulate a7 --series 120 --seed 5 --format csv"],
        ["simulate pv-m3 --series 10 --n 100 --method bootstrap --replicates 49 --format csv"],
        ["screen --model GARCH(1,1) --replicates 49", prices],
    ]
    local = [run(*line) for line in lines]
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert [run(*line, "--scheduler", cluster.scheduler_address) for line in lines] == local
        assert sum(prefix.state_counts["memory"] for prefix in cluster.scheduler.task_prefixes.values()) >= 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("read nowhere.csv", "Cannot open 'nowhere.csv'"),
        ("read {} --column Nope", "'KO', 'PEP', 'GE'"),
        ("check {} --model GRACH(1,1)", "Unknown model"),
        ("check {} --lag 900", "too large"),
        ("check {} --lag many", "invalid int"),
        ("check {} --start yesterdayish", "not a date"),
        ("check {0} --method asymptotic --report {0}", "overwrite the data"),
        ("check AAPL", "Downloads are switched off"),
        ("simulate nothing", "Unknown design"),
        ("simulate b1 --value 50 --series 5", "overflowed"),
        ("check {} --lag 4 --lag 8", "--lag takes one value here, and has both 4 and 8"),
        ("read {} --column KO --column PEP", "--column takes one value"),
        ("screen {} --model AR(1) --model AR(2)", "--model takes one value"),
        ("forecast {} --model AR(1) --model AR(2)", "--model takes one value"),
        ("screen {} --model AR(1) --search", "Leave out either"),
        ("forecast {0} --future {0}", "Name them with --exog"),
        ("simulate leverage --test sign_bias", "not sign_bias"),
        ("screen {} --test ljung_box,nyblom", "not nyblom"),
        ("check AAPL --report out.pdf", "Name it out.html"),
        ("search AAPL --report {}.d/out.html", "its folder does not exist"),
        ("backtest AAPL --report {0.parent}", "it is a folder"),
        ("forecast AAPL --exog KO --future {0} --report {0}", "overwrite the data"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_a_mistake_is_one_line_and_status_two(capsys, prices, line, message):
    assert main([word.format(prices) for word in line.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_an_ambiguous_file_names_the_flag_that_settles_it(capsys, tmp_path):
    (path := tmp_path / "a.csv").write_text("Date,x\n01/02/2024,1.5\n02/03/2024,2.5\n03/04/2024,4")
    assert main(["read", str(path)]) == 2
    assert "--date-order" in capsys.readouterr().err
    assert main(["read", str(path), "--date-order", "dmy"]) == 0
    assert "2024-02-01,1.5" in capsys.readouterr().out


def test_check_groups_a_handful_of_tests_unless_all_are_asked_for(run):
    few, every = (run(f"check dem-gbp --model ARCH(1) --method asymptotic {flag}") for flag in ("", "--all-tests"))
    assert few.startswith("ARCH(1) is rejected")
    assert "\nModel " in few
    assert "Volatility clustering\n  McLeod–Li" in few
    assert ("monti" in few, "monti" in every) == (False, True)


def test_regressors_are_other_columns(run, prices):
    table = pd.read_csv(io.StringIO(run("check --exog KO --model AR(1) --method asymptotic --format csv", prices)))
    y, x = (portcore.load(prices, column=name) for name in ("PEP", "KO"))
    expected = portcore.check(y, "AR(1)", 6, method="asymptotic", exog=x).table.query("lag == 6")
    np.testing.assert_allclose(table["statistic"], expected["statistic"])


def test_search_and_backtest_print_what_the_library_gives(run, tmp_path):
    found = json.loads(run("search lake-huron --replicates 99 --format json"))
    assert found["path"] == portcore.search(portcore.load("lake-huron"), replicates=99).path
    line = "backtest dem-gbp --model GARCH(1,1)-t --holdout 300 --replicates 19 --format csv --report"
    table = pd.read_csv(io.StringIO(run(line, tmp_path / "r.html")))
    expected = portcore.backtest(portcore.load("dem-gbp"), "GARCH(1,1)-t", 300, replicates=19)
    np.testing.assert_allclose(
        table[["breaches", "kupiec", "log_score"]], expected[["breaches", "kupiec", "log_score"]]
    )
    assert "<h2>Backtest</h2>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_screen_can_search_and_on_dask_too(run, prices):
    line = "screen --search --early --replicates 49 --test ljung_box --start 2010-01-01"
    table = pd.read_csv(io.StringIO(local := run(line, prices)))
    y = portcore.load(prices, column="GE", start="2010-01-01")
    assert table["model"].iloc[-1] == portcore.search(y, replicates=49).verdicts.index[0]
    with LocalCluster(
        n_workers=1, processes=False, dashboard_address=None, host="127.0.0.1", protocol="tcp"
    ) as cluster:
        assert run(line, prices, "--scheduler", cluster.scheduler_address) == local


def test_read_takes_a_sample_or_a_ticker(run, yahoo):
    assert run("read airline").splitlines()[1] == "1949-01-01,112"
    assert run("read KO").count("\n") == 1 + len(yahoo.prices["KO"])


def test_the_users_streamlit_settings_win(tmp_path, monkeypatch):
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit/config.toml").write_text('[server]\naddress = "127.0.0.2"\nmaxUploadSize = 7\n')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STREAMLIT_BROWSER_GATHER_USAGE_STATS", "true")
    flags = app.flags(parser().parse_args([]))
    assert {"--server.address=127.0.0.2", "--server.maxUploadSize=7"} <= set(flags)
    assert not any("gatherUsageStats" in flag for flag in flags)
    assert "--server.address=127.0.0.3" in app.flags(parser().parse_args(["--address", "127.0.0.3"]))


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL], ids=["Unix", "Windows"])
def test_a_closed_pipe_ends_a_command_quietly(number, monkeypatch):
    def closed(*_):
        raise OSError(number, "closed")

    silenced = []
    monkeypatch.setattr("portcore.cli.read.run", closed)
    with monkeypatch.context() as briefly:
        briefly.setattr("os.dup2", lambda *given: silenced.append(given))
        assert main(["read", "nile"]) == 0
    assert silenced


def test_a_terminal_is_told_how_long_a_slow_check_will_take(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(starting, "_show_compiling", lambda: None)
    assert main(["check", "dem-gbp", "--model", "GARCH(1,1)"]) == 0
    printed = capsys.readouterr()
    assert "Fitting: 00:0" in printed.err
    assert re.search(r"Bootstrap: \d+% in \d\d:\d\d, \d\d:\d\d left", printed.err)
    assert "left\r" not in printed.out


def test_a_flag_may_repeat_its_value(run):
    assert "at lag 4" in run("check dem-gbp --model ARCH(1) --method asymptotic --lag 4 --lag 4")


def test_check_prints_a_named_test_that_has_no_lag(run):
    assert "ARCH(1): sign_bias, p-value" in run("check dem-gbp --model ARCH(1) --method asymptotic --test sign_bias")


@pytest.mark.parametrize("command", ["read", "check", "screen", "forecast"])
def test_a_folder_is_never_taken_for_a_ticker(command, yahoo, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("ko", "nile"):
        (tmp_path / name).mkdir()
    assert (main([command, "ko"]), yahoo.requests) == (2, 0)
    assert "'ko' is a folder" in capsys.readouterr().err
    assert main(["read", "nile"]) == 0


def test_a_report_that_fails_partway_costs_neither_the_old_one_nor_the_result(tmp_path, monkeypatch, capsys):
    (old := tmp_path / "report.html").write_text("old")

    def half_written(path, text, **_):
        path.write_bytes(text[:100].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_text", half_written)
    assert main(["check", "dem-gbp", "--model", "ARCH(1)", "--method", "asymptotic", "--report", str(old)]) == 2
    out, err = capsys.readouterr()
    assert ("p-values at lag" in out, "No space left" in err) == (True, True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"report.html": "old"}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
@pytest.mark.parametrize("sample_name", ["nile", "sp500"], ids=["within a buffer", "beyond one"])
def test_a_full_disk_on_stdout_is_one_line(sample_name):
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "portcore", "read", sample_name]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.splitlines()[-1].startswith("portcore: Cannot write the output")
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("command", ["check --model constant", "search --budget 3"])
def test_a_command_that_stops_early_says_so(run, command):
    line = f"{command} lake-huron --test ljung_box --early --format"
    assert set(pd.read_csv(io.StringIO(run(line, "csv")))["status"]) == {"provisional"}
    assert json.loads(run(line, "json"))["settings"]["status"] == "provisional"


def test_a_nightly_screen_gets_verdicts_and_an_exit_code(run, tmp_path):
    panel = sample("stocks").frame()[["KO", "PEP"]][-900:].assign(flat=5.0)
    panel.iloc[-100:, 1] = np.nan
    panel.to_csv(path := tmp_path / "night.csv")
    line = "screen --model constant --method asymptotic --test q21 --verdicts --format"
    table = pd.read_csv(io.StringIO(run(line, "csv", path)), index_col="series")
    assert list(table["outcome"]) == ["rejected", "rejected", "failed"]
    assert list(table["value_at_risk"] > 0) == [True, True, False]
    assert list(table["stale"]) == [False, True, False]
    assert table.at["PEP", "last_date"] == str(panel.index[-101].date())
    assert list(table.loc["KO", ["data", "transform", "seed", "status"]]) == ["night.csv", "log-return", 0, "final"]
    assert json.loads(run(line, "json", path))[2]["reason"] == table.at["flat", "reason"]
    assert "rejected" in run(line, "table", path)

    def code(*flags):
        return main([*line.split(), "csv", str(path), *flags])

    assert [code("--fail-on", "rejected"), code("--fail-on", "failed")] == [1, 1]
    panel[["KO"]].to_csv(path)
    assert [code("--fail-on", "rejected"), code("--fail-on", "failed")] == [1, 0]
    assert code("--fail-on", "rejected", "--level", "1e-300") == 0
