"""One part of a spec, such as GJR(1,1, o=2), as the laws read and write it."""

import re
from dataclasses import dataclass

MAX_ORDER = 40


class SpecMistake(Exception):
    """What is wrong with a spec, before the spec itself is quoted."""


@dataclass(frozen=True)
class SpecPart:
    name: str
    positional: list[str]
    options: dict[str, float]
    season: list[str]  # the orders in a second bracket
    period: int | None

    def allow(self, *options: str) -> None:
        if unknown := set(self.options) - {*options, "const"}:
            raise SpecMistake(f"{self.name.upper()} has no option {unknown.pop()!r}")

    def orders(self, count: int | None, *options: str) -> list[int]:
        self.allow(*options)
        count = len(self.positional) if count is None else count
        if len(self.positional) != count or not all(re.fullmatch("[0-9]{1,6}", p) for p in self.positional):
            wanted = {0: "no order", 1: "one whole-number order"}.get(count, f"{count} whole-number orders")
            raise SpecMistake(f"{self.name.upper()} takes {wanted}")
        orders = [int(order) for order in self.positional]
        if any(order > MAX_ORDER for order in orders):
            raise SpecMistake(f"orders go up to {MAX_ORDER}")
        return orders

    def whole(self, option: str, default: int, low: int, high: int) -> int:
        value = self.options.get(option, default)
        if value != int(value) or not low <= value <= high:
            raise SpecMistake(f"{option} must be a whole number from {low} to {high}")
        return int(value)

    def number(self, option: str, default: float, low: float, high: float) -> float:
        if not low <= (value := self.options.get(option, default)) <= high:
            raise SpecMistake(f"{option} must lie between {low:g} and {high:g}")
        return value


def number_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def written(name: str, *orders: object, **options: float | None) -> str:
    """Options that are None are left out."""
    given = [f"{option}={number_text(value)}" for option, value in options.items() if value is not None]
    inside = ", ".join(filter(None, [",".join(map(str, orders)), *given]))
    return f"{name}({inside})" if inside else name


def indexed(name: str, count: int) -> list[str]:
    return [f"{name}[{i + 1}]" for i in range(count)]
