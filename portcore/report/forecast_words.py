"""A forecast as sentences and tables of text, the same in the app, the report and the terminal."""

import numpy as np
import pandas as pd

from portcore.data import calendar
from portcore.forecasting.outlook import Outlook

_RISK_UNITS = "Losses are in percent of the position."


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


def _span(steps: int) -> str:
    return "Next step" if steps == 1 else f"Over {steps:,} steps"


def risk_table(risk: pd.DataFrame) -> pd.DataFrame:
    """As text, with a row for each span."""
    rows: dict[str, dict[str, str]] = {}
    for each in risk.itertuples():
        row = rows.setdefault(_span(each.steps), {"Volatility": f"{each.volatility:.2f}%"})
        row[f"{each.level:.0%} value at risk"] = f"{each.value_at_risk:.2f}%"
        row[f"{each.level:.0%} shortfall"] = f"{each.expected_shortfall:.2f}%"
    return pd.DataFrame.from_dict(rows, orient="index")


def risk_caption(outlook: Outlook) -> str:
    """What the risk table's figures are."""
    held = ""
    if outlook.weights is not None:
        held = f" The portfolio holds {', '.join(f'{share:.0%} {name}' for name, share in outlook.weights.items())}."
    return (
        f"{_RISK_UNITS} The 1% value at risk is passed once in a hundred times, and the shortfall is the mean loss "
        f"when it is.{held}"
    )


def headline(outlook: Outlook) -> str:
    """The forecast in a sentence: the risk where there is one, and otherwise the last step."""
    if outlook.risk is not None:
        first, last = outlook.risk.iloc[0], outlook.risk[outlook.risk["level"] == 0.01].iloc[-1]
        whose = "The portfolio's" if outlook.weights is not None else "The"
        return (
            f"{whose} volatility for the next step is {first['volatility']:.2f}%, and the 1% value at risk "
            f"{_span(int(last['steps'])).lower().replace('next step', 'for it')} is {last['value_at_risk']:.2f}%."
        )
    name, table = next(iter(outlook.tables.items()))
    last = shown_table(table).iloc[-1]
    return f"{name} is forecast at {last['Forecast']} for {last.name} (95% interval {last['95% interval']})."


def long_table(outlook: Outlook) -> pd.DataFrame:
    """For a file: a row for each date, and for each series if there are several."""
    frames = []
    for name, table in outlook.tables.items():
        frame = table.rename_axis("step" if table.index.name == "step" else "date").reset_index()
        if len(outlook.tables) > 1:
            frame.insert(0, "series", name)
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)
