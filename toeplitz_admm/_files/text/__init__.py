"""Delimited text: from bytes to rows, to a table, to channels on a time grid."""
