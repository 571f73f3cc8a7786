"""Several series: the same check for VAR, VECM and threshold models."""

from portcore.ui.frame import shell
from portcore.ui.views import workbench

shell.show(lambda: workbench.show("several", joint=True))
