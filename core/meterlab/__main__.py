"""`python -m meterlab`."""

import sys

from meterlab.cli import main

if __name__ == "__main__":
    sys.exit(main())
