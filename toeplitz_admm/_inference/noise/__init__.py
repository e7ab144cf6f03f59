"""Estimating the noise model from a fit's residual: its colour, its level along the record, and its channels."""
