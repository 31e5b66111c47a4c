"""What one request, and all of them together, may ask of a server."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """The limits of one server process. `GET /v1/limits` states them."""

    values: int = 1_000_000
    """Values in one answer, counted from the arguments' shapes."""

    body_bytes: int = 64 * 2**20
    """Size of one request's body."""

    held_bytes: int = 256 * 2**20
    """Size of all the bodies that are being read or worked on."""

    upload_seconds: float = 60.0
    """Time for a body to arrive."""

    work_seconds: float = 20.0
    """Estimated processor time of one request. More is refused before it starts."""

    deadline_seconds: float = 60.0
    """Real time after which work is stopped, whatever its estimate was."""

    light_seconds: float = 0.02
    """A request is heavy if its estimate passes this, or its body passes `light_bytes`."""

    light_bytes: int = 128 * 2**10

    light_queue: int = 256
    """Light requests that may wait for their turn."""

    heavy_slots: int = 2
    """Heavy requests that run at once, each in a process."""

    heavy_queue: int = 8
    """Heavy requests that may wait for a slot."""

    queue_seconds: float = 15.0
    """Longest wait for a turn. After it, or if the queue is full, the answer is 503."""

    retry_after_seconds: int = 2
    """What a 503 gives as Retry-After."""
