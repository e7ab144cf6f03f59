"""What `fit` does: choose a convex problem for the data, solve it, and turn the solution into lines."""
