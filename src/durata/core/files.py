"""Hashing files, and writing them whole or not at all."""

import hashlib
import os
import re
import unicodedata
from pathlib import Path

PARTIAL_SUFFIX = ".durata-partial"


def file_hash(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(2**22):
            digest.update(block)
    return digest.hexdigest()


def partial_name(path: Path) -> Path:
    """Where a file or folder is written, before it gets its name."""
    return path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_name(path)
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def slug(name: str) -> str:
    """A name that is safe in any path, link or command, and distinct for distinct names."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_]{0,59}", name):
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    stem = re.sub(r"[^a-z0-9]+", "_", plain).strip("_")[:50]
    return f"{stem}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}".lstrip("_")
