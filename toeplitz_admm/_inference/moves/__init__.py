"""The moves of the search. Each yields states that may be better than the one it is given, and decides nothing."""
