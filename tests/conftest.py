import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import portcore
from portcore.data.samples import sample
from tests.data.fake_yahoo import FakeYahoo

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """No test reaches the network or the user's own cache."""
    monkeypatch.setenv("PORTCORE_OFFLINE", "1")
    monkeypatch.setenv("PORTCORE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def yahoo(tmp_path, monkeypatch):
    """Downloads go through the real yfinance code to a fake session."""
    monkeypatch.delenv("PORTCORE_OFFLINE")
    return FakeYahoo().install(monkeypatch, tmp_path / "yfinance")


@pytest.fixture(scope="session")
def reference_data():
    if not (folder := os.environ.get("PORTCORE_TEST_DATA")):
        pytest.skip("PORTCORE_TEST_DATA does not name the folder of data that we may not ship")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def aon(reference_data):
    return pd.read_csv(reference_data / "aon_weekly_returns.csv", index_col=0, parse_dates=True)["return"]


@pytest.fixture(scope="session")
def published_rates(reference_data):
    return pd.read_csv(reference_data / "us_rates.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="session")
def returns():
    return portcore.load("sp500", frequency="weekly")


@pytest.fixture(scope="session")
def yields():
    return sample("us-rates").frame()
