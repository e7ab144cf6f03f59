"""The asv suite. `python -m benchmarks` runs it."""

import sys
from pathlib import Path

# asv imports this folder as a top-level package and drops PYTHONPATH, which hides the shared modules.
if __name__ == "suite":
    sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

    from toeplitz_admm import precompile

    # asv's discovery process compiles here. Its later ones only read the cache, so no time or peak counts the compiler.
    precompile()
