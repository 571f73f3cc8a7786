"""Every distribution. A suggestion only ever moves down this list."""

from portcore.models.distributions.ged import Ged
from portcore.models.distributions.law import ErrorLaw
from portcore.models.distributions.normal import Normal
from portcore.models.distributions.skewt import SkewT
from portcore.models.distributions.student import Student

ERROR_LAWS: tuple[ErrorLaw, ...] = (
    Normal(),
    Ged(),
    Student(),
    SkewT(),
)
DEFAULT_ERRORS = ERROR_LAWS[0]
HEAVY_TAILED = next(law for law in ERROR_LAWS if law.has_degrees_of_freedom)
