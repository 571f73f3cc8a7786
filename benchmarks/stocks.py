"""The daily stocks that several benchmarks use. They need PORTCORE_TEST_DATA."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import portcore

ILLIQUID = 6


def liquid_stocks() -> dict[str, pd.Series]:
    warnings.simplefilter("ignore", portcore.PortcoreWarning)
    prices = portcore.read(Path(os.environ["PORTCORE_TEST_DATA"], "stocks_daily.csv")).iloc[:, :-ILLIQUID]
    return {name: 100 * np.log(prices[name].dropna()).diff().dropna() for name in prices}
