"""Check models: is each candidate adequate for this series, and if not, why not?"""

from portcore.ui import shell, workbench

shell.show(lambda: workbench.show("check", joint=False))
