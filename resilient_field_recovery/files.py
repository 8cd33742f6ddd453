"""Reading files as people save them, and writing so that nothing of theirs is ever lost."""

import codecs
import fcntl
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from . import limits, yaml_text
from .errors import InputError, brief, suggest

_PACKAGE = "resilient_field_recovery"
MARK = f"Made by {_PACKAGE}"  # put in pictures, so that a later run knows that it may replace them
_TEMPORARY = re.compile(r"\..*\.[0-9a-f]{8}\.part", re.DOTALL)
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def user_path(name: str | os.PathLike[str]) -> Path:
    """A path as a user gave it: `~` is home. One that no file can have is refused."""
    text = os.fspath(name)
    limits.require(len(text), limits.PATH_LENGTH, f"characters in the path {brief(text)}")
    with suppress(UnicodeError):
        if b"\0" not in os.fsencode(text):
            return Path(os.path.expanduser(text))
    raise InputError(f"the path {brief(text)} holds a NUL or another character that no path can")


def same_file(one: Path, other: Path) -> bool:
    """Whether both exist and are one file, by whatever links."""
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def encoding_of(start: bytes) -> str:
    """Name the encoding that a file's first bytes show: UTF-8 unless they say otherwise."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes."""
    user_path(path)
    try:
        limits.require(path.stat().st_size, limit, f"{path}: bytes in the file")
        with path.open("rb") as file:
            data = bytearray()  # a pipe or a device has no size to go by
            while len(data) <= limit and (chunk := file.read(2**20)):
                data += chunk
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    limits.require(len(data), limit, f"{path}: bytes in the file")
    return bytes(data)


def read_text(path: Path) -> str:
    """A YAML file's. An old code page is harmless in a comment, and ambiguous anywhere else."""
    data = read_bytes(path, limits.YAML_BYTES)
    with suppress(UnicodeError):
        return data.decode(encoding_of(data))
    text = data.decode(encoding_of(data), errors="replace")
    before, found, _ = yaml_text.uncommented(text).partition("\N{REPLACEMENT CHARACTER}")
    if found:
        line = before.count("\n") + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8")
    return text


def read_yaml(path: Path, most: int = limits.YAML_ITEMS, text: str = "") -> dict[str, Any]:
    """Read a YAML mapping. Top-level keys come back in lower case, and every scalar as text.

    Give the file's `text` if it has been read already.
    """
    document = yaml_text.parse(text or read_text(path), path, most)
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected lines of 'key: value'")
    lowered = {key.strip().lower(): value for key, value in document.items()}
    if len(lowered) < len(document):
        raise InputError(f"{path}: a key is given twice, in different letter case")
    return lowered


def read_versioned(path: Path, most: int = limits.YAML_ITEMS, text: str = "") -> dict[str, Any]:
    """Read one of this package's own YAML formats. A file that names no version is version 1."""
    document = read_yaml(path, most, text)
    version = document.pop("version", "1")
    if not isinstance(version, str) or version.strip() not in ("1", "1.0"):
        raise InputError(
            f"{path}: format version {brief(version)} is unknown; this release reads 1"
        )
    return document


def beside(file: Path, name: str) -> Path:
    """Resolve a path written inside `file`: `~` is home, and a relative path starts beside it."""
    return file.parent / user_path(name)


def shipped(name: str) -> Path:
    """Find a file of `config/`, in a checkout or wherever pip or colcon installed it."""
    here = Path(__file__).absolute()
    folders = [here.resolve().parents[1] / "config"]
    folders += [parent / "share" / _PACKAGE / "config" for parent in here.parents]
    for folder in folders:
        if (folder / "paper.yaml").is_file():
            if os.path.isfile(folder / name):
                return folder / name
            hint = suggest(name, (path.name for path in folder.iterdir()))
            raise InputError(f"no file {brief(name)} here or among the shipped ones; {hint}")
    raise InputError(f"the config folder of {_PACKAGE} is missing; install the package again")


def ros_folder() -> Path:
    """Where nodes keep what they note for themselves."""
    return user_path(os.environ.get("ROS_HOME") or "~/.ros") / "resilient_field_recovery"


def vacant(path: Path) -> bool:
    """Whether writing at `path` loses nothing: there is no file, or an empty one."""
    return not os.path.lexists(path) or (os.path.isfile(path) and not os.path.getsize(path))


def bears(path: Path, *marks: str) -> bool:
    """Whether `path` is a file whose first 64 kB hold every mark."""
    if os.path.isfile(path):  # opening a pipe would wait
        with suppress(OSError), path.open("rb") as file:
            start = file.read(2**16)
            return all(mark.encode() in start for mark in marks)
    return False


def require_ours(path: Path, *marks: str) -> None:
    """Refuse to replace a file unless these marks show that an earlier run wrote it."""
    if not (vacant(path) or bears(path, *marks)):
        raise not_ours(path)


def not_ours(path: Path) -> InputError:
    return InputError(
        f"will not replace {path}, which no earlier run wrote; move it, or choose another folder"
    )


@contextmanager
def atomic(path: Path, mode: int = 0o666, *, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """Write to a temporary file, which takes the place of `path` only once it is whole."""
    user_path(path)
    try:
        with _temporary(path, mode) as (temporary, file):
            yield file
            file.flush()
            os.fsync(file.fileno())
            (os.replace if overwrite else os.link)(temporary, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def _temporary(path: Path, mode: int = 0o666) -> Iterator[tuple[Path, IO[bytes]]]:
    """A new file beside `path`. It is locked while its writer lives, which tells `_sweep`."""
    while True:
        temporary = path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.part")
        try:
            with open(temporary, "xb", opener=partial(os.open, mode=mode)) as file:
                with suppress(OSError):  # where there are no locks, nothing is swept either
                    fcntl.flock(file, fcntl.LOCK_EX)
                if os.path.lexists(temporary):  # else it was swept just before it was locked
                    yield temporary, file
                    return
        finally:
            with suppress(OSError):
                temporary.unlink()


def _sweep(folder: Path) -> None:
    """Remove the temporary files whose writers were killed."""
    with suppress(OSError):
        for name in filter(_TEMPORARY.fullmatch, os.listdir(folder)):
            if os.path.isfile(folder / name):
                with suppress(OSError), open(folder / name, "rb") as file:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    os.unlink(folder / name)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically, and clear up after killed saves in its folder."""
    with atomic(path) as file:
        _sweep(path.parent)
        file.write(text.encode())


def write_yaml(path: Path, document: object, *, inline: bool = True) -> None:
    """Write YAML atomically, in the document's order; innermost lists on one line if `inline`."""
    write_text(path, yaml_text.dump(document, inline=inline))


def prepare_folder(folder: Path, room: int = 4096) -> None:
    """Make `folder`, and find out now, not after a long run, whether it takes `room` bytes."""
    user_path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _sweep(folder)
        with _temporary(folder / "probe") as (_, file):
            file.write(b"\0")
        status = os.statvfs(folder)
    except OSError as error:
        reason = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write in {folder}: {reason}; choose another folder") from None
    free = status.f_bavail * status.f_frsize
    if free < room:
        raise InputError(
            f"no space in {folder}: {room / 1e6:.1f} MB needed, {free / 1e6:.1f} MB free"
        )
