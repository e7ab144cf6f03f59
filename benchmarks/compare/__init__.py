"""Time and accuracy beside other solvers. Run it with `python -m benchmarks.compare`."""
