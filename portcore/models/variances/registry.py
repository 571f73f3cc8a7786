"""Every volatility model. A suggestion only ever moves down this list."""

from portcore.models.variances.aparch import Aparch
from portcore.models.variances.beta_egarch import BetaEgarch
from portcore.models.variances.component import Component
from portcore.models.variances.constant import Constant
from portcore.models.variances.egarch import Egarch
from portcore.models.variances.ewma import Ewma
from portcore.models.variances.figarch import Figarch
from portcore.models.variances.garch import Arch, Garch
from portcore.models.variances.gjr import Gjr
from portcore.models.variances.igarch import Igarch
from portcore.models.variances.law import Need, VarianceLaw
from portcore.models.variances.range_egarch import RangeEgarch

VARIANCE_LAWS: tuple[type[VarianceLaw], ...] = (
    Constant,
    Arch,
    Ewma,
    Igarch,
    Garch,
    Figarch,
    Component,
    Gjr,
    Aparch,
    Egarch,
    BetaEgarch,
    RangeEgarch,
)
DEFAULT_VARIANCE = VARIANCE_LAWS[0]()
USUAL_VARIANCE = next(law for law in VARIANCE_LAWS if Need.CLUSTERING in law.meets)()
RANGE_VARIANCE = next(law for law in VARIANCE_LAWS if law.reads_ranges)()
