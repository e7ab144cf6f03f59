"""The convex problem: samples, a weight and a fidelity, all in normalised units."""
