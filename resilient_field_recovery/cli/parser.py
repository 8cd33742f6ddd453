"""An argument parser whose flags come from settings, and whose errors are one line."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from ..errors import InputError, brief, suggest
from ..settings import declared, explain


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, description: str) -> None:
        self.command, self._flags = command, ["--ros-args"]
        self._add = super().add_argument
        super().__init__(f"field-recovery {command}", None, description, allow_abbrev=False)

    def add_argument(self, *names: str, **options: Any) -> argparse.Action:
        self._flags += [name for name in names if name.startswith("--")]
        return self._add(*names, **options)

    def begin_group(self, title: str) -> None:
        """The help lists the flags that follow under this title."""
        self._add = self.add_argument_group(title).add_argument

    def add_settings(self, cls: type, *first: str) -> None:
        """One flag for each setting of a class; those named come first in the help."""
        fields = declared(cls)
        for name in dict.fromkeys([*first, *fields]):
            field = fields[name]
            switch = field.type in (bool, bool | None)
            self.add_argument(
                f"--{name.replace('_', '-')}",
                help=explain(field).replace("%", "%%"),
                metavar="BOOL" if switch else "VALUE",
                **({"nargs": "?", "const": "true"} if switch else {}),
            )

    def read(self, words: Sequence[str]) -> argparse.Namespace:
        arguments, unknown = self.parse_known_intermixed_args(words)
        for word in unknown:
            if word.startswith("-"):
                flag = word.partition("=")[0]
                raise InputError(f"unknown flag {brief(flag)}; {suggest(flag, self._flags)}")
        if unknown:
            raise InputError(f"unexpected argument {brief(unknown[0])}; see '{self.prog} --help'")
        return arguments

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def given(arguments: argparse.Namespace, cls: type) -> dict[str, str]:
    """The settings of a class that the command line sets."""
    values = {name: getattr(arguments, name) for name in declared(cls)}
    return {name: value for name, value in values.items() if value is not None}
