"""`portcore simulate`: rejection rates on a design."""

from argparse import Namespace

import pandas as pd

from portcore.cli import common
from portcore.studies import designs, lab, published


def run(options: Namespace) -> None:
    if options.design == "list":
        print("\n".join(f"{d.id:22}{d.label}; fitted as {d.fitted}" for d in designs.DESIGNS.values()))
        return
    design = designs.lookup(options.design)
    model, settings = options.model or design.fitted, common.settings(options)
    experiment = lab.Experiment(design, model, options.n, options.errors, options.value, options.series, settings)
    outcome, rates = common.runner(options).simulate(experiment, options.size_adjusted)
    if options.format != "table":
        common.write(rates, options.format)
        return
    print(
        f"{design.label}, fitted as {model}: {len(outcome.verdicts):,} series of {options.n}, {options.errors} errors"
    )
    for column, title in (("rate", "Rejected"), ("size_adjusted", "Size-adjusted power")):
        if column in rates:
            table = rates[rates["lag"] > 0].pivot(index="test", columns="lag", values=column).reindex(experiment.tests)
            print(f"\n{title} at the {options.level:.0%} level, in %, by lag ({options.method} p-values)")
            print((100 * table).rename_axis(None).to_string(float_format="{:.1f}".format, na_rep="–"))
    for size_adjusted in (False, True):
        _print_published(published.comparison(experiment, rates, size_adjusted), size_adjusted)
    print(f"\nVerdict: {rates['rate'].iloc[-1]:.1%} ± {1.96 * rates['error'].iloc[-1]:.1%}")


def _print_published(both: pd.DataFrame, size_adjusted: bool) -> None:
    if both.empty:
        return
    print(f"\nBeside {both['table'].iloc[0]}, in %{', size-adjusted' if size_adjusted else ''}")
    shown = both[["test", "lag"]].assign(computed=100 * both["computed"], published=100 * both["published"])
    shown[""] = ["" if agrees else "differs" for agrees in both["agrees"]]
    print(shown.to_string(index=False, float_format="{:.1f}".format))
