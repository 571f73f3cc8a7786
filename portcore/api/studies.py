"""`portcore.screen` and `portcore.simulate`."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import pandas as pd

from portcore.api.arguments import read_options, several, warn
from portcore.checking.settings import Settings
from portcore.data.prepare import Recipe
from portcore.errors import DataError
from portcore.studies import designs, lab
from portcore.studies.runs import Runner
from portcore.studies.screen import DEFAULT_MODEL, SEARCH, early_stopping, long_table


def screen(
    source: str | Path | pd.DataFrame,
    model: str = DEFAULT_MODEL,
    *,
    search: bool = False,
    lag: int = 6,
    tests: str | Sequence[str] | None = None,
    method: str = "bootstrap",
    replicates: int = 999,
    seed: int = 0,
    level: float = 0.05,
    tolerance: float = 0.1,
    period: int | None = None,
    fdr: bool = False,
    early: bool = False,
    verdicts: bool = False,
    column: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    frequency: str = "as-is",
    weekday: str = "Fri",
    transform: str = "auto",
    drop_bad_prices: bool = False,
    scheduler: str | None = None,
    **options: str,
) -> pd.DataFrame:
    """Check one model on many series, as the command `portcore screen` does.

    Parameters
    ----------
    source : str, Path or DataFrame
        A wide or long file; "stocks"; "papers", for the companies in the papers' studies; tickers such as "KO,PEP";
        or a DataFrame with a column for each series, which is transformed as a file's would be.
    model : str, default "AR(bic)"
        The spec to fit to each series.
    search : bool, default False
        Find a model for each series, in place of `model`.
    lag : int, default 6
        Each test looks at the correlations up to this lag.
    tests : str or list of str, optional
        Test ids. By default, all that apply.
    method : {"bootstrap", "asymptotic", "rwb"}, default "bootstrap"
        How the p-values are found.
    replicates, seed : int, default 999 and 0
        The size of the bootstrap, and its seed. Every series has the same seed, so a row repeats `check` on it alone.
    level, tolerance : float, default 0.05 and 0.1
        As in `check`. They guide `search` and `early`.
    period : int, optional
        The length of a season, or 1 for none. By default it is read from the dates.
    fdr : bool, default False
        Add `p_adjusted`: each test's p-values with Benjamini and Hochberg's adjustment across the series.
    early : bool, default False
        Stop drawing a series' replicates once its verdict is clear.
    verdicts : bool, default False
        Add a row for each series' verdict, under the test "verdict". It spans all lags.
    column : str, optional
        Which of each ticker's columns to take, in a file that has several.
    start, end, frequency, weekday, transform, drop_bad_prices
        The way from prices to the series, as in `load`. Pass ``transform="none"`` for values that are ready.
    scheduler : str, optional
        The address of a Dask scheduler. By default the work is done on this machine's cores.
    **options
        What a file leaves open, as in `read`.

    Returns
    -------
    DataFrame
        A row for each series and test: `series`, `model`, `test`, `lag`, `statistic` and `p_value`.
        ``.attrs["failures"]`` maps each series that could not be checked to the reason.

    Warns
    -----
    PortcoreWarning
        For each series that could not be checked, or whose data or fit is in doubt. Only if all fail does it raise.

    Examples
    --------
    >>> table = portcore.screen("stocks", start="2015-01-01", frequency="weekly", tests="q21", method="asymptotic")
    >>> table["series"].nunique(), list(table.columns)
    (20, ['series', 'model', 'test', 'lag', 'statistic', 'p_value'])
    """
    if not isinstance(source, str | Path | pd.DataFrame):
        raise DataError(
            f"A screen cannot read a {type(source).__name__}. Give a DataFrame with a column for each series, a file, "
            "a sample, or tickers in one text such as 'KO,PEP'."
        )
    if isinstance(source, pd.DataFrame):
        source = source.rename(columns=str)
        if source.columns.has_duplicates:
            raise DataError("Two columns have the same name. Give each series a name of its own.")
    recipe = Recipe(start, end, frequency, weekday, transform, drop_bad_prices=drop_bad_prices)
    settings = Settings(
        lag, _chosen(tests), method, replicates, seed, level, period, tolerance, early_stopping(early, fdr)
    )
    cautions: list[str] = []
    runner, spec = Runner(cautions.extend, scheduler), SEARCH if search else model
    rows = runner.screen(source, spec, recipe, settings, column=column, options=read_options(options))
    warn(cautions)
    table = long_table(rows, lag, fdr, verdicts)
    table.attrs["failures"] = {row.series: row.failure for row in rows if row.failure}
    return table


def simulate(
    design: str,
    model: str | None = None,
    *,
    n: int = 300,
    series: int = 1000,
    errors: str = "normal",
    value: float | None = None,
    size_adjusted: bool = False,
    lag: int = 10,
    tests: str | Sequence[str] | None = None,
    method: str = "asymptotic",
    replicates: int = 199,
    seed: int = 0,
    level: float = 0.05,
    period: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Measure how often each test rejects on simulated series, as the command `portcore simulate` does.

    Parameters
    ----------
    design : str
        The true process, such as "mahdi-a7". The command `portcore simulate list` names them all.
    model : str, optional
        The spec to fit to each series. By default it is the one that the paper fits.
    n, series : int, default 300 and 1000
        The length of a series, and how many to simulate.
    errors : str, default "normal"
        The law of the errors: "normal", "t10", "t5", "skew-normal", "skew-t", "skewed" or "outliers".
    value : float, optional
        The value of the design's parameter, if it has one.
    size_adjusted : bool, default False
        Also simulate the design's null, and add the power at the critical values that have exact size there.
    lag : int, default 10
        The largest lag. Every lag up to it gets a row.
    tests : str or list of str, optional
        Test ids. By default, all that apply.
    method : {"asymptotic", "bootstrap", "rwb"}, default "asymptotic"
        How the p-values are found.
    replicates, seed : int, default 199 and 0
        The size of each series' bootstrap, and the seed of the whole experiment.
    level : float, default 0.05
        A test rejects when its p-value is at or below this.
    period : int, optional
        The length of a season for the verdict to look at. By default there is none.
    scheduler : str, optional
        The address of a Dask scheduler. By default the work is done on this machine's cores.

    Returns
    -------
    DataFrame
        A row for each `test` and `lag`, with the `rate` of rejection as a fraction, its Monte Carlo standard `error`,
        and the number of `series` behind it. The last row is the verdict's, with lag 0. If a paper ran the same
        experiment, `published` has its rates and `published_in` names its table.

    Warns
    -----
    PortcoreWarning
        If some series overflowed or could not be fitted, and were left out.

    Examples
    --------
    >>> rates = portcore.simulate("mahdi-a7", series=100, tests=["c21"])
    >>> list(rates.columns)
    ['test', 'lag', 'rate', 'error', 'series', 'published', 'published_in']
    >>> rates.dropna()["lag"].tolist()
    [5, 10]
    """
    process = designs.lookup(str(design))
    settings = Settings(lag, _chosen(tests), method, replicates, seed, level, period)
    experiment = lab.Experiment(process, model or process.fitted, n, errors, value, series, settings)
    cautions: list[str] = []
    _, rates = Runner(cautions.extend, scheduler).simulate(experiment, size_adjusted)
    warn(cautions)
    return rates


def _chosen(tests: str | Sequence[str] | None) -> tuple[str, ...] | None:
    return None if tests is None else several(tests)
