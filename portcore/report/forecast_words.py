"""A forecast as sentences and tables of text, the same in the app, the report and the terminal."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from portcore.checking.model_result import ModelResult
from portcore.checking.results import CheckResults
from portcore.data import calendar
from portcore.errors import counted
from portcore.forecasting.outlook import Outlook
from portcore.report.words import rejection_caution


def _decimals(table: pd.DataFrame) -> int:
    """Enough for two or three digits of the narrowest interval's width."""
    width = float((table["upper_95"] - table["lower_95"]).min())
    return int(np.clip(2 - np.floor(np.log10(max(width, 1e-12))), 0, 12))


def _when(table: pd.DataFrame, row: int) -> str:
    label = table.index[row]
    if table.index.name == "step":
        return f"step {label}"
    return calendar.label(label).removeprefix("row ")


def shown_table(table: pd.DataFrame) -> pd.DataFrame:
    """One series' forecast as text."""
    number = f"{{:,.{_decimals(table)}f}}".format
    shown = {"Forecast": table["forecast"].map(number)}
    for width in (80, 95):
        shown[f"{width}% interval"] = table[f"lower_{width}"].map(number) + " to " + table[f"upper_{width}"].map(number)
    if "volatility" in table:
        shown["Volatility"] = table["volatility"].map("{:#.3g}".format)
    return pd.DataFrame(shown).set_axis([_when(table, row) for row in range(len(table))])


def horizon(steps: int, step_name: str) -> str:
    """Return a horizon in the user's words: "the next day" or "the next 10 days"."""
    return f"the next {step_name if steps == 1 else counted(steps, step_name)}"


def _percent(value: float) -> str:
    """With two digits at least."""
    return f"{value:.2f}%" if not 0 < abs(value) < 0.1 else f"{value:#.2g}%"


def _loss(row: Mapping[str, float], name: str) -> str:
    amount = row.get(f"{name}_amount")
    return _percent(row[name]) + ("" if amount is None else f" ({amount:,.{0 if abs(amount) >= 100 else 2}f})")


def holdings(weights: pd.Series) -> str:
    """Say what a portfolio holds, in a sentence without its full stop."""
    gross = "" if np.isclose(weights.sum(), 1) else ", as shares of its gross position"
    return f"The portfolio holds {', '.join(f'{share:.0%} {name}' for name, share in weights.items())}{gross}"


def risk_table(outlook: Outlook) -> pd.DataFrame:
    """Return the risk as text, with a row for each horizon."""
    assert outlook.risk is not None
    rows: dict[str, dict[str, str]] = {}
    for each in outlook.risk.itertuples():
        span = horizon(each.steps, outlook.step_name).removeprefix("the ").capitalize()
        row = rows.setdefault(span, {"Volatility": _percent(each.volatility)})
        row[f"{100 * each.level:g}% value at risk"] = _loss(each._asdict(), "value_at_risk")
        row[f"{100 * each.level:g}% expected shortfall"] = _loss(each._asdict(), "expected_shortfall")
    return pd.DataFrame.from_dict(rows, orient="index")


def risk_caption(outlook: Outlook) -> str:
    """What the risk table's figures are."""
    assert outlook.risk is not None
    level, position = outlook.risk["level"].iloc[0], "the position"
    if outlook.position:
        position = f"a {'short' if outlook.position < 0 else 'long'} position of {abs(outlook.position):,.12g}"
    held = "" if outlook.weights is None else f" {holdings(outlook.weights)}."
    return (
        f"Losses are in percent of {position}. The {100 * level:g}% value at risk is exceeded once in {1 / level:.4g} "
        f"times, and the expected shortfall is the mean loss when it is.{held}"
    )


def headline(outlook: Outlook) -> str:
    """Return the forecast in a sentence, for the whole horizon: the risk if there is one, or else the last value."""
    if outlook.risk is not None:
        row = outlook.risk[outlook.risk["steps"] == outlook.risk["steps"].max()].iloc[0]
        side = " of a short position" if (outlook.position or 1) < 0 else ""
        whose = "the portfolio's" if outlook.weights is not None else "the"
        return (
            f"Over {horizon(int(row['steps']), outlook.step_name)}, {whose} {100 * row['level']:g}% value at risk"
            f"{side} is {_loss(row, 'value_at_risk')}, and the volatility is {_percent(row['volatility'])}."
        )
    name, table = next(iter(outlook.tables.items()))
    last = shown_table(table).iloc[-1]
    return f"{name} is forecast at {last['Forecast']} for {last.name} (95% interval {last['95% interval']})."


def cautions(outlook: Outlook, result: ModelResult, among: CheckResults) -> list[str]:
    """Return what must stand beside a forecast that is taken away. `result` is the check of the model that made it."""
    is_another = among.recommended not in (None, outlook.model)
    another = f"This forecast is not from the recommended model, {among.recommended}." if is_another else ""
    return list(filter(None, [rejection_caution(result, among.settings.level), another, *outlook.cautions]))


def long_table(outlook: Outlook) -> pd.DataFrame:
    """For a file: a row for each date, and for each series if there are several."""
    frames = []
    for name, table in outlook.tables.items():
        frame = table.rename_axis("step" if table.index.name == "step" else "date").reset_index()
        if len(outlook.tables) > 1:
            frame.insert(0, "series", name)
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)
