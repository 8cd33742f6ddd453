"""The one error that a user can cause, and the hint that goes with a misspelt name."""

import difflib
from collections.abc import Iterable

_CANDIDATES, _SHOWN = 1000, 80  # a roster may have 20,000 names


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and, where known, the fix."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Name the closest known word, or all of them when none is close."""
    words = sorted(known)
    close = difflib.get_close_matches(word[:100].lower(), words[:_CANDIDATES], n=1)
    if close:
        return f"did you mean '{close[0]}'?"
    return "choose from " + ", ".join(words[:_SHOWN]) + (", ..." if words[_SHOWN:] else "")


def brief(value: object) -> str:
    """Show a user's value in a message without letting it run over the line."""
    if isinstance(value, (list, tuple, dict, set)):  # YAML aliases can make these enormous
        return f"a {'mapping' if isinstance(value, dict) else 'list'} of {len(value)}"
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
