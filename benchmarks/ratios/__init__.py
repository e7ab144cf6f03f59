"""The speed claims, each against a yardstick from the same run. Run it with `python -m benchmarks.ratios`."""
