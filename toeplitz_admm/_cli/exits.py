"""The ways in which a command can end."""

from enum import IntEnum


class Exit(IntEnum):
    """Exit statuses. Scripts rely on these numbers."""

    SUCCESS = 0
    FAILURE = 1
    USAGE = 2
    UNCERTIFIED = 3
    CLOSED_PIPE = 141  # What a shell reports for a program that SIGPIPE ends.


class CommandError(Exception):
    """A refusal whose message is ready to show."""

    def __init__(self, message: str, status: Exit = Exit.FAILURE) -> None:
        super().__init__(message)
        self.status = status
