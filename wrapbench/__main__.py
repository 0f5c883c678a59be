"""`python -m wrapbench`."""

import sys

from wrapbench.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
