import base64
import re

import numpy as np
import pandas as pd

from portcore.figures.sparkline import sparkline


def paths(frame):
    picture = base64.b64decode(re.search('base64,([^"]+)', sparkline(frame))[1]).decode()
    return re.findall(' d="([^"]+)"', picture)


def test_the_line_spans_the_picture_and_breaks_at_a_gap():
    assert paths(pd.DataFrame({"<b>": [0, 2, np.nan, 1, np.nan]})) == ["M0.0,39.0h0L100.0,1.0M300.0,20.0h0"]


def test_a_long_series_keeps_its_one_spike_and_several_share_a_scale():
    frame = pd.DataFrame({"spike": np.eye(1, 50_000, 777)[0], "flat": 0.5})
    spike, flat = paths(frame)
    assert spike.count(",1.0") == 1 and spike.count(",") <= 1200
    assert set(re.findall(r",([\d.]+)", flat)) == {"20.0"}
