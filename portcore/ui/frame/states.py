"""What each page remembers. A field is a parameter of the page's URL, and None stands for the data's own default."""

from dataclasses import dataclass, fields

Names = tuple[str, ...] | None


@dataclass(frozen=True)
class Origin:
    """Where the data comes from, and how a file is read. Check models, Several series and Screen share it."""

    source: str | None = None
    sample: str | None = None
    ticker: str | None = None
    file: str | None = None  # an upload's name
    digest: str | None = None  # of its contents, which tells it from another of that name
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    duplicates: str | None = None
    layout: str | None = None


@dataclass(frozen=True)
class Sampling:
    """The way from a column to the series. It holds from one ticker to the next."""

    start: str | None = None
    end: str | None = None
    frequency: str | None = None
    weekday: str | None = None
    transform: str | None = None


@dataclass(frozen=True)
class OfTheData:
    """Choices that mean nothing for other data."""

    name: Names = None
    column: Names = None
    exog: Names = None
    variance_exog: Names = None
    residuals: bool | None = None  # test the column as it is, in place of the models
    drop_bad_prices: bool | None = None
    units: str | None = None
    calendar: str | None = None
    period: int | None = None
    design: str | None = None
    draw: int | None = None
    n: int | None = None
    errors: str | None = None
    value: float | None = None  # of a simulated design's parameter
    by_hand: bool | None = None
    beta: float | None = None
    threshold: float | None = None
    shown: str | None = None  # the series in the Series and Model views
    held: str | None = None  # and in the Backtest view
    version: str | None = None  # which difference of it the Series view shows
    weight1: float | None = None
    weight2: float | None = None
    weight3: float | None = None
    weight4: float | None = None
    weight5: float | None = None
    weight6: float | None = None
    future: Names = None  # the regressors' next values, each as "name=1,2,3"
    holdout: int | None = None
    window: int | None = None
    found: Names = None  # the models that were chosen by looking at these data


@dataclass(frozen=True)
class Testing:
    """The models, and how they are tested."""

    model: Names = None
    test: Names = None
    lag: int | None = None
    max_lag: int | None = None
    level: float | None = None
    method: str | None = None
    replicates: int | None = None
    seed: int | None = None
    tolerance: float | None = None


@dataclass(frozen=True)
class CheckState(Origin, Sampling, OfTheData, Testing):
    """Check models and Several series."""

    view: str | None = None
    selected: str | None = None
    question: str | None = None
    ranks: bool | None = None
    all: bool | None = None
    steps: int | None = None
    position: float | None = None
    honest: bool | None = None  # the backtest searches the values before the hold-out
    refit_every: int | None = None
    horizon: int | None = None
    tail: float | None = None


@dataclass(frozen=True)
class ScreenState(Origin, Sampling, OfTheData, Testing):
    view: str | None = None
    search: bool | None = None
    fdr: bool | None = None
    early: bool | None = None


@dataclass(frozen=True)
class AonState(Origin):
    company: str | None = None
    column: Names = None
    weekday: str | None = None
    errors: str | None = None
    selected: str | None = None
    lag: int | None = None
    level: float | None = None
    method: str | None = None


@dataclass(frozen=True)
class RatesState:
    preset: str | None = None
    by_hand: bool | None = None
    beta: float | None = None
    threshold: float | None = None
    selected: str | None = None
    lag: int | None = None
    level: float | None = None
    method: str | None = None


@dataclass(frozen=True)
class LessonState:
    step: str | None = None
    value: float | None = None
    lags: int | None = None
    draw: int | None = None
    ranks: bool | None = None
    mystery: int | None = None
    mystery_ranks: bool | None = None


@dataclass(frozen=True)
class LabState(Testing):
    design: str | None = None
    truth: str | None = None
    value: float | None = None
    n: int | None = None
    series: int | None = None
    errors: str | None = None
    view: str | None = None


def origin_of(state: Origin) -> dict[str, str | None]:
    """Return the fields that give another page the same data."""
    return {field.name: getattr(state, field.name) for field in fields(Origin)}


def cleared(*groups: type) -> dict[str, None]:
    """Return the change that sets every field of these groups back to its default."""
    return dict.fromkeys(field.name for group in groups for field in fields(group))
