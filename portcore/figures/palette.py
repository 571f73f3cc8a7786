"""The colours and markers of models, which tables share with figures. It does not import Plotly."""

from collections.abc import Iterable

# Okabe and Ito's colour-blind-safe set, with its black and yellow replaced so both themes can show it.
COLOURS = ("#2B83C6", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#8C8C8C", "#A89B1E")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x", "star", "cross")
GLYPHS = "●■◆▲▼✖★✚"
NEUTRAL, BAND, ALERT, ALERT_ZONE = "#8A8F98", "rgba(138,143,152,0.22)", "#D55E00", "rgba(213,94,0,0.08)"
GRID = "rgba(138,143,152,0.16)"

Slots = dict[str, int]  # model → its place in the lists above


def default_slots(models: Iterable[str]) -> Slots:
    return {model: i % len(COLOURS) for i, model in enumerate(models)}
