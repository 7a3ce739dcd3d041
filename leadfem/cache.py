"""Where leadfem keeps what is slow to make and safe to lose."""

import hashlib
import os
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from leadfem.version import VERSION


def cache_directory(name: str) -> Path:
    """A writable folder under $LEADFEM_CACHE or ~/.cache/leadfem; a temporary one where those are read-only."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "leadfem"
    folder = Path(os.environ.get("LEADFEM_CACHE") or home) / name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK):
        return folder
    return Path(tempfile.mkdtemp(prefix="leadfem-cache-"))


def provenance(libraries: Iterable[str], recipe: bytes) -> str:
    """A name for what is cached, which changes with leadfem's version, these distributions' versions, and `recipe`."""
    versions = [VERSION, *(installed.version for name in libraries for installed in metadata.distributions(name=name))]
    return hashlib.sha256(repr(versions).encode() + recipe).hexdigest()[:16]
