"""Sizes past which a file is refused before it costs time or memory."""

MAX_VALUES = 10_000_000  # samples times channels held in memory
MAX_CHANNELS = 100_000
MAX_TEXT_BYTES = 20_000_000
MAX_TEXT_LINES = 1_000_000
MAX_SAMPLES_PER_ROW = 100  # how far skipped time stamps may stretch a record
