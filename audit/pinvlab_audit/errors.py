"""The error that the command line shows without a traceback."""


class UsageError(ValueError):
    """Bad usage or input. The message names the cause and a remedy."""
