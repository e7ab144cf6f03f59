"""Tones that wander, swell or fade: their envelopes, and whether steady lines would describe them better."""
