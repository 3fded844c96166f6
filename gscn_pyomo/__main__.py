"""`python -m gscn_pyomo` is `gscn`."""

import sys

from gscn_pyomo.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
