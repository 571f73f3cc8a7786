"""Check models: is each candidate adequate for this series, and if not, why not?"""

from portcore.ui.frame import shell
from portcore.ui.views import workbench

shell.show(lambda: workbench.show("check", joint=False))
