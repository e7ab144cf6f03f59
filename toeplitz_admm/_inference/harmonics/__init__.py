"""Harmonic series: lines tied at whole multiples of a fundamental, as a component of the search."""
