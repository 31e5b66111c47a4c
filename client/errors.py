"""What can go wrong between this machine and a server."""

from ..tablegen.tables.errors import TableError


class RemoteError(TableError):
    """A server could not be reached, or gave no usable answer."""


class Refused(RemoteError):
    """The server refused a request, and would again. `field` is the part that it blames."""

    def __init__(self, message: str, status: int, field: str | None) -> None:
        super().__init__(message, status, field)
        self.status = status
        self.field = field

    def __str__(self) -> str:
        return self.args[0]


class BadAnswer(Exception):
    """An answer is unusable, but the next may be fine.

    `wait` is the server's Retry-After. `down` means that it may be starting, or overloaded.
    """

    def __init__(self, reason: str, wait: float = 0.0, down: bool = False) -> None:
        super().__init__(reason)
        self.wait, self.down = wait, down


def is_html(content: bytes) -> bool:
    return content.lstrip().startswith(b"<")
