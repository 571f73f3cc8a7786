import warnings

import numpy as np
from statsmodels.tsa import stattools

from portcore.selection.differencing import has_unit_root

# Stationary, and persistent enough to need both tests.
WAVE = np.sin(np.arange(2000) / 10) + np.random.default_rng(0).normal(0, 0.05, 2000)


def test_testing_for_a_unit_root_is_quiet():
    with warnings.catch_warnings(record=True, action="always") as seen:
        assert not has_unit_root(WAVE)
    assert not seen


def test_testing_for_a_unit_root_hides_no_other_warning(monkeypatch):
    def interrupted(_):
        # The filters are shared, so this is what another thread would meet at that moment.
        warnings.warn("from elsewhere", UserWarning, stacklevel=1)
        return 0.0, 1.0

    monkeypatch.setattr(stattools, "adfuller", interrupted)
    with warnings.catch_warnings(record=True, action="always") as seen:
        has_unit_root(WAVE)
    assert [str(each.message) for each in seen] == ["from elsewhere"]
