"""Views: what the search sees in place of the caller's samples, and the way back from its results."""
