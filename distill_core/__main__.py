"""`python -m distill_core` is `distill`."""

import sys

from distill_core.cli import main

if __name__ == "__main__":
    sys.exit(main())
