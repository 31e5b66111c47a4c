"""The base of every error that a user can put right."""


class GreenbdError(Exception):
    """A failure whose message names the cause and the remedy.

    The command line prints it without a traceback and exits with status 2.
    """
