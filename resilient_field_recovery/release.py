"""Which release this is."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "0.2.0"


@cache
def release() -> str:
    """The version, and a digest of the code, since robots are often installed from git."""
    digest = hashlib.sha256()
    for file in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION}+{digest.hexdigest()[:6]}"
