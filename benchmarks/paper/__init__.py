"""The figures of Yang, Mo, Tang and Xu, redrawn by ``python -m benchmarks.paper``."""
