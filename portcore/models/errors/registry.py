"""Every error law. A suggestion only ever moves down this list."""

from portcore.models.errors.ged import Ged
from portcore.models.errors.law import ErrorLaw
from portcore.models.errors.normal import Normal
from portcore.models.errors.skewt import SkewT
from portcore.models.errors.student import Student

ERROR_LAWS: tuple[ErrorLaw, ...] = (
    Normal(),
    Ged(),
    Student(),
    SkewT(),
)
DEFAULT_ERRORS = ERROR_LAWS[0]
HEAVY_TAILED = next(law for law in ERROR_LAWS if law.has_degrees_of_freedom)
