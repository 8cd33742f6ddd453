"""Reading YAML as people save it, and writing files so that a crash never leaves half of one."""

import codecs
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import yaml

from . import limits
from .errors import InputError, brief, suggest

_PACKAGE = "resilient_field_recovery"
# Tabs and no-break spaces where a space was meant, which YAML refuses or takes as part of a value.
_STRAY_BLANKS = re.compile(
    r"(?:^|(?<=[:,]))[ \t\xa0]+|(?<![ \t\xa0])[ \t\xa0]+(?=#|\r?$)", re.MULTILINE
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class _TextLoader(yaml.BaseLoader):
    """Keeps every scalar as text, since YAML's guesses turn `1e-2` into text and `010` into 8."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key.value, str):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"{brief(key.value)} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def encoding_of(start: bytes) -> str:
    """Name the encoding that a file's first bytes show: UTF-8 unless they say otherwise."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8-sig"


def read_bytes(path: Path, limit: int) -> bytes:
    """Read a whole file of at most `limit` bytes."""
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


def _decode(path: Path, data: bytes) -> str:
    """Text in an old code page is harmless in a comment, and ambiguous anywhere else."""
    text = data.decode(encoding_of(data), errors="replace")
    for number, line in enumerate(text.splitlines(), 1):
        if "\N{REPLACEMENT CHARACTER}" in re.split(r"(?:^|\s)#", line)[0]:
            raise InputError(f"{path}, line {number}: not UTF-8 text; save the file as UTF-8")
    return text


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a YAML mapping. Top-level keys come back in lower case, and every scalar as text."""
    text = _decode(path, read_bytes(path, limits.YAML_BYTES))
    if indented := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, indented.start()) + 1
        raise InputError(f"{path}, line {line}: indented with a tab; YAML needs spaces")
    try:
        document = yaml.load(_STRAY_BLANKS.sub(lambda m: " " * len(m[0]), text), _TextLoader)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{where}: bad YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path}: not a YAML text file") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: expected lines of 'key: value'")
    lowered = {key.strip().lower(): value for key, value in document.items()}
    if len(lowered) < len(document):
        raise InputError(f"{path}: a key is given twice, in different letter case")
    return lowered


def read_versioned(path: Path) -> dict[str, Any]:
    """Read one of this package's own YAML formats. A file that names no version is version 1."""
    document = read_yaml(path)
    version = document.pop("version", "1")
    if not isinstance(version, str) or version.strip() not in ("1", "1.0"):
        raise InputError(
            f"{path}: format version {brief(version)} is unknown; this release reads 1"
        )
    return document


def beside(file: Path, name: str) -> Path:
    """Resolve a path written inside `file`: `~` is home, and a relative path starts beside it."""
    return file.parent / os.path.expanduser(name)


def shipped(name: str) -> Path:
    """Find a file of `config/`, in a checkout or wherever pip or colcon installed it."""
    here = Path(__file__).absolute()
    folders = [here.resolve().parents[1] / "config"]
    folders += [parent / "share" / _PACKAGE / "config" for parent in here.parents]
    for folder in folders:
        if (folder / "paper.yaml").is_file():
            if (folder / name).is_file():
                return folder / name
            hint = suggest(name, (path.name for path in folder.iterdir()))
            raise InputError(f"no file '{name}' here or among the shipped ones; {hint}")
    raise InputError(f"the config folder of {_PACKAGE} is missing; install the package again")


@contextmanager
def atomic(path: Path, mode: int = 0o666, *, overwrite: bool = True) -> Iterator[IO[bytes]]:
    """Write to a temporary file, which takes the place of `path` only once it is whole."""
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with os.fdopen(
            os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb"
        ) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        (os.replace if overwrite else os.link)(temporary, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as file:
        file.write(text.encode())


def write_yaml(path: Path, document: object, *, inline: bool = True) -> None:
    """Write YAML atomically, in the document's order; innermost lists on one line if `inline`."""
    style = None if inline else False
    write_text(
        path,
        yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=style),
    )


def prepare_folder(folder: Path, room: int = 4096) -> None:
    """Make `folder`, and find out now, not after a long run, whether it takes `room` bytes."""
    probe = folder / f".{secrets.token_hex(4)}.part"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with probe.open("wb") as file:
            probe.unlink()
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
