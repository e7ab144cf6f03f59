"""From a problem to a certified solution. Nothing here knows of estimators, units or files."""
