"""`portcore simulate`: rejection rates on a design."""

from argparse import Namespace

from tqdm import tqdm

from portcore.cli import common
from portcore.errors import FitError, SpecError
from portcore.studies import designs, lab
from portcore.studies.parallel import in_order


def run(options: Namespace) -> None:
    if options.design == "list":
        print("\n".join(f"{d.id:16}{d.label}; fitted as {d.fitted}" for d in designs.DESIGNS.values()))
        return
    design = designs.lookup(options.design)
    model, settings = options.model or design.fitted, common.settings(options)
    experiment = lab.Experiment(design, model, options.n, options.errors, options.value, options.series, settings)
    null = experiment.under_null() if options.size_adjusted else None
    if options.size_adjusted and not null:
        raise SpecError(f"{design.id} is itself a null design, so there is no power to adjust.")
    outcome = _outcome(experiment, options.scheduler)
    rates = outcome.rates(_outcome(null, options.scheduler) if null else None)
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
    print(f"\nVerdict: {rates['rate'].iloc[-1]:.1%} ± {1.96 * rates['error'].iloc[-1]:.1%}")


def _outcome(experiment: lab.Experiment, scheduler: str | None) -> lab.Outcome:
    batches = lab.batches(experiment)
    parts = tqdm(in_order(batches, scheduler), "Simulating", len(batches), disable=None, leave=False)
    outcome = lab.combine(experiment, list(parts))
    if not outcome.verdicts:
        raise FitError(f"No series could be checked. {outcome.failures.most_common(1)[0][0]}")
    common.tell(f"Left out {count:,} series. {reason}" for reason, count in outcome.failures.most_common(5))
    return outcome
