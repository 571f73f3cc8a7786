"""Results survive a pickle whole: in a fresh process, every public attribute and method gives what it gave before."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from arch import arch_model
from statsmodels.tsa.api import ARIMA

import portcore
from portcore.paths import APP_ROOT

SINGLE = ["AR(1)-BetaEGARCH(1,1)-t", "ARIMA(1,0,1)", "SETAR(1)", "residuals"]
JOINT = ["VECM(1)", "TVAR(1)", "VAR(1)-DCC-t"]


def plain(value):
    """As text that is equal for equal results."""
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.to_csv(float_format="%.8g")
    if isinstance(value, go.Figure):
        # Importing Streamlit, as other tests do, changes the default template.
        return value.update_layout(template="none").to_json()
    return repr(value)


def all_it_offers(result):
    """Found by looking, so that a new attribute is covered as soon as it exists."""
    offered = {"itself": plain(result)}
    for name in set(dir(result)) - set(dir(pd.DataFrame) if isinstance(result, pd.DataFrame) else ()):
        if name.startswith("_") or name in ("of", "outcome"):
            continue
        try:
            value = getattr(result, name)
            value = value() if inspect.ismethod(value) else value
        except portcore.PortcoreError as error:
            value = str(error)
        offered[name] = plain(value)
    return offered


@pytest.mark.filterwarnings("ignore")
def test_every_kind_of_result_works_in_a_fresh_process(returns, yields, tmp_path):
    y = returns[:400]
    reports = [
        portcore.check(y, SINGLE, max_lag=4, replicates=19),
        portcore.check(yields, JOINT, max_lag=3, replicates=19),
        portcore.check(arch_model(y).fit(disp="off"), max_lag=4, replicates=19),
        portcore.check(ARIMA(y.to_numpy(), np.arange(400) % 2, (1, 0, 0)).fit(), max_lag=4, method="asymptotic"),
        portcore.check(
            y, "RangeEGARCH(1,1)", 4, replicates=19, ranges=y.abs() + y.abs().rolling(5, min_periods=1).mean()
        ),
        portcore.search(y, budget=3, max_lag=4, replicates=19),
    ]
    fits = [fit for report in reports for fit in report.fits.values()]
    results = [*reports, *fits, portcore.backtest(y, ["GARCH(1,1)", "VAR(1)"], replicates=19)]
    untouched = pickle.dumps(results)
    before = [all_it_offers(result) for result in results]
    # Once more after use, when every cache is full.
    (tmp_path / "in").write_bytes(pickle.dumps(pickle.loads(untouched) + results))
    program = (
        "import pickle, sys; from tests.test_pickling import all_it_offers\n"
        "results = pickle.load(open(sys.argv[1], 'rb'))\n"
        "pickle.dump([all_it_offers(result) for result in results], open(sys.argv[2], 'wb'))"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "in", tmp_path / "out"], check=True, cwd=APP_ROOT)
    for after, expected in zip(pickle.loads((tmp_path / "out").read_bytes()), before * 2, strict=True):
        assert [name for name in expected if after[name] != expected[name]] == []


def test_an_unpickled_fit_can_be_checked(returns):
    fitted = portcore.fit(returns, "GJR(1,1)-t")
    again, first = (portcore.check(each, replicates=19) for each in (pickle.loads(pickle.dumps(fitted)), fitted))
    pd.testing.assert_frame_equal(again.table, first.table)
