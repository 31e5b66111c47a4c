"""The answer to a request that the service will not carry out."""

from ..tablegen import GreenbdError


class Refusal(GreenbdError):
    """An HTTP status, its reason, and the field of the request that is at fault, if one is."""

    def __init__(self, status: int, detail: str, field: str | None = None) -> None:
        # All three go to the base class, so that a refusal survives the pipe from a worker.
        super().__init__(status, detail, field)
        self.status = status
        self.detail = detail
        self.field = field

    def __str__(self) -> str:
        return self.detail


def busy(what: str) -> Refusal:
    return Refusal(503, f"the server is busy with other {what}; try again in a moment")


def excerpt(value: object) -> str:
    """Quote a piece of a request in a message, however long or strange it is."""
    text = ascii(value)
    return text if len(text) <= 40 else text[:37] + "..."
