"""JSON files that carry their own checksum, so that no bit of a store goes unchecked."""

import hashlib
import json
from typing import Any

from .errors import DamagedError, NewerFormatError

FORMAT = "greenbd-tables"
FORMAT_VERSION = 1


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def canonical(document: Any) -> bytes:
    """The one way in which a document is written."""
    return json.dumps(document, sort_keys=True, indent=1, allow_nan=False).encode() + b"\n"


def seal(content: dict[str, Any]) -> bytes:
    """Stamp a document with the format, and with `seal`: the SHA-256 of the rest."""
    stamped = {"format": FORMAT, "format_version": FORMAT_VERSION, **content}
    return canonical(stamped | {"seal": sha256(canonical(stamped))})


def unseal(data: bytes, where: str) -> dict[str, Any]:
    """The content given to `seal`. `where` names the file in an error."""
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        raise DamagedError(f"{where} is damaged: it is not JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DamagedError(f"{where} is damaged, or does not belong to greenbd tables")
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise NewerFormatError(
            f"{where} has format version {version}, and this greenbd reads up to "
            f"{FORMAT_VERSION}; upgrade greenbd, or build tables with this one"
        )
    content = {k: v for k, v in document.items() if k not in ("format", "format_version", "seal")}
    try:
        if seal(content) == data:
            return content
    except (ValueError, RecursionError):
        pass
    raise DamagedError(f"{where} is damaged: it does not match its checksum")
