"""Run the command line as ``python -m toeplitz_admm``."""

import sys

from ._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
