"""`portcore`: open the app."""

import os
import runpy
import sys
from argparse import Namespace

from portcore.errors import SpecError
from portcore.paths import APP_ROOT
from portcore.ui import libraries


def run(options: Namespace) -> None:
    if options.port is not None and not 0 < options.port < 65_536:
        raise SpecError(f"The port must lie between 1 and 65535, not {options.port}.")
    # Streamlit takes its other settings from .streamlit/config.toml beside app.py. These two are given
    # here as well, because it reads them before it looks there.
    flags = ["--browser.gatherUsageStats=false", "--server.showEmailPrompt=false"]
    flags += [f"--server.port={options.port}"] * (options.port is not None)
    flags += ["--server.headless=true"] * options.no_browser
    sys.argv = ["streamlit", "run", os.fspath(APP_ROOT / "app.py"), *flags]
    libraries.load_while_the_browser_opens()
    runpy.run_module("streamlit", run_name="__main__")
