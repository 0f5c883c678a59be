"""Telling whether a file is still the one that the report speaks of."""

import hashlib
from pathlib import Path
from typing import Any


def fingerprint(path: Path) -> dict[str, Any]:
    status = path.stat()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"size": status.st_size, "mtime_ns": status.st_mtime_ns, "sha256": digest}


def is_unchanged(path: Path, known: Any) -> bool:
    """The content is read only if the time differs, as it does in a copied folder."""
    try:
        status = path.stat()
        return status.st_size == known["size"] and (
            status.st_mtime_ns == known["mtime_ns"]
            or fingerprint(path)["sha256"] == known["sha256"]
        )
    except (OSError, KeyError, TypeError):
        return False
