"""The statistics around the convex solve: likelihood, significance, standard errors and diagnostics."""
