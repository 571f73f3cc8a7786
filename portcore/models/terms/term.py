"""What a term provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

from portcore.kernels import Array
from portcore.models.observations import Observations
from portcore.models.syntax import SpecMistake

VARIANCE = "variance"


@dataclass(frozen=True, kw_only=True)
class Term(ABC):
    """Regressors for the mean or, with `in_variance`, for the log of a factor on the variance."""

    in_variance: bool = False

    name: ClassVar[str]
    example: ClassVar[str]
    summary: ClassVar[str]
    chosen_parameters: ClassVar[int] = 0  # what a search should charge for having picked its date

    @classmethod
    def read(cls, arguments: list[str]) -> Self:
        """From what stands between its brackets, in lower case."""
        in_variance = arguments[-1:] == [VARIANCE]
        try:
            return cls.from_arguments(arguments[:-1] if in_variance else arguments, in_variance)
        except ValueError:
            raise SpecMistake(f"{cls.name} is written like {cls.example}") from None

    @classmethod
    @abstractmethod
    def from_arguments(cls, arguments: list[str], in_variance: bool) -> Self:
        """Raises ValueError if they make no sense."""

    @property
    @abstractmethod
    def arguments(self) -> list[str]: ...

    @abstractmethod
    def columns(self, data: Observations) -> dict[str, Array]:
        """The regressors at the observed values, by the name of their parameter."""

    def extends(self, other: "Term") -> bool:
        """Whether it has all that another term has, and more."""
        return False

    def covers(self, cycle: float) -> int:
        """How many harmonics of a cycle of this length it fits."""
        return 0

    def __str__(self) -> str:
        arguments = [*self.arguments, VARIANCE] if self.in_variance else self.arguments
        return f"{self.name}({','.join(arguments)})"
