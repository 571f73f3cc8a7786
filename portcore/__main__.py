import sys

from portcore.cli import main

sys.exit(main())
