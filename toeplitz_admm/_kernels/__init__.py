"""Compiled loops. They take plain C-ordered arrays, release the GIL and know nothing of the layers above."""
