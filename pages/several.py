"""Several series: the same check for VAR, VECM and threshold models."""

from portcore.ui import shell, workbench

shell.show(lambda: workbench.show("several", joint=True))
