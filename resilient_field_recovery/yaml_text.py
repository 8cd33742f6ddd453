"""YAML text to dicts, lists and strings, at a cost that is bounded whatever the text.

Every scalar stays text, since YAML's guesses turn `1e-2` into text and `010` into 8. The values
are built from the parser's events, because PyYAML's own loader cannot be stopped at a limit.
"""

import re
from typing import Any

import yaml

from . import limits
from .errors import InputError, brief

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # libyaml is some fifty times faster
_REPARSE = 20  # parsing one scalar alone takes as long as this many events
_COMMENT = re.compile(r"#(?<!\S#)[^\r\n]*")
_INDENTING_TAB = re.compile(r"^ *\t[ \t]*[^\s#]", re.MULTILINE)
_TAG_DIRECTIVE = re.compile("%(?<![^\r\n\x85\u2028\u2029\ufeff]%)TAG")  # quadratic in libyaml


def parse(text: str, source: object, most: int) -> Any:
    """The one document in `text`, if it has at most `most` items with its aliases written out."""
    if "\t" in text and (found := _INDENTING_TAB.search(text)):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{source}, line {line}: indented with a tab; YAML needs spaces")
    if text.startswith("```"):
        raise InputError(f"{source}, line 1: remove the code fence, ```, from around the YAML")
    if _TAG_DIRECTIVE.search(text):
        raise InputError(f"{source}: bad YAML: %TAG directives are not read")
    if _punctuation(text) > most and _punctuation(uncommented(text)) > most:  # spares the parsing
        raise InputError(f"{source}: more items than the limit of {most:,}")
    try:
        return _build(text.lstrip("\ufeff"), most)
    except yaml.MarkedYAMLError as error:
        where = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{where}: bad YAML: {error.problem}") from None
    except (yaml.YAMLError, ValueError):
        raise InputError(f"{source}: not a YAML text file") from None


def uncommented(text: str) -> str:
    """The text without its comments, going by `#` alone and not by quotes."""
    return _COMMENT.sub("", text)


def _punctuation(text: str) -> int:
    """Each of these stands for an item or more, in a list that is written as text too."""
    return sum(map(text.count, (",", ": ", "[", "- ")))


def _build(text: str, most: int) -> Any:
    # People leave tabs and no-break spaces where a space was meant, which YAML refuses or takes
    # as part of a value. So all are parsed as spaces, and those inside a value are put back.
    spaced = text.replace("\t", " ").replace("\xa0", " ")
    has_blanks = spaced != text
    anchors: dict[str, tuple[Any, int, int]] = {}  # a value, its items and its characters
    around: list[tuple[Any, ...]] = []  # the collections that are still open
    values: list[Any] = []
    keys: set[str] | None = None  # of the innermost collection, if that is a mapping
    items = characters = 0
    for event in iter(_Parser(spaced).get_event, None):
        kind = type(event)
        items += 1
        if items > most:
            raise _fault(f"more items than the limit of {most:,}", event)
        if kind is yaml.ScalarEvent:
            value = event.value
            if has_blanks and " " in value and event.style not in ("|", ">"):
                span = slice(event.start_mark.index, event.end_mark.index)
                if text[span] != spaced[span]:
                    value, items = _scalar_in(text[span], value), items + _REPARSE
            characters += len(value)
            if event.anchor:
                anchors[event.anchor] = value, 1, len(value)
        elif kind is yaml.SequenceStartEvent or kind is yaml.MappingStartEvent:
            if len(around) == limits.YAML_DEPTH:
                raise _fault(f"nested deeper than the limit of {limits.YAML_DEPTH}", event)
            around.append((values, keys, event.anchor, items, characters))
            values, keys = [], set() if kind is yaml.MappingStartEvent else None
            continue
        elif kind is yaml.SequenceEndEvent or kind is yaml.MappingEndEvent:
            value = values if keys is None else _mapping(values, event)
            values, keys, anchor, items_before, characters_before = around.pop()
            if anchor:
                anchors[anchor] = value, items - items_before, characters - characters_before
        elif kind is yaml.AliasEvent:
            if event.anchor not in anchors:
                raise _fault(f"the alias {brief(event.anchor)} names nothing before it", event)
            value, more_items, more_characters = anchors[event.anchor]
            items, characters = items + more_items, characters + more_characters
            if characters > limits.YAML_BYTES:
                raise _fault(f"aliases make it over the limit of {limits.YAML_BYTES:,}", event)
        elif kind is yaml.DocumentStartEvent and values:
            raise _fault("a second document begins here", event)
        else:
            continue
        if keys is not None and len(values) % 2 == 0:
            if type(value) is not str:
                raise _fault(f"{brief(value)} cannot be a key", event)
            if value in keys:
                raise _fault(f"{brief(value)} is given twice", event)
            keys.add(value)
        values.append(value)
    return values[0] if values else None


def _mapping(values: list[Any], event: Any) -> dict[str, Any]:
    """Keys and values by turns. `<<` brings in other mappings' keys, of which the first wins."""
    mapping = dict(zip(values[::2], values[1::2], strict=True))
    others = mapping.pop("<<", [])
    for other in others if isinstance(others, list) else [others]:
        if not isinstance(other, dict):
            raise _fault("'<<' takes a mapping, as in <<: *common", event)
        for key, value in other.items():
            mapping.setdefault(key, value)
    return mapping


def _scalar_in(text: str, otherwise: str) -> str:
    """The value of one scalar's own text."""
    parser = _Parser(f"- {text}")
    *_, event = (parser.get_event() for _ in ("stream", "document", "list", "scalar"))
    return event.value if isinstance(event, yaml.ScalarEvent) else otherwise


def _fault(problem: str, event: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)


class _Dumper(yaml.SafeDumper):
    """Writes text that is not plain ASCII in double quotes, where any character can stand."""

    def choose_scalar_style(self) -> str:
        style = super().choose_scalar_style()
        text = self.event.value if isinstance(self.event, yaml.ScalarEvent) else ""
        return style if text.isascii() and text.isprintable() else '"'


def dump(document: object, *, inline: bool) -> str:
    """YAML in the document's order; innermost lists on one line if `inline`."""
    style = None if inline else False
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 2**20}
    return str(yaml.dump(document, Dumper=_Dumper, default_flow_style=style, **options))
