"""YAML files that are as costly to read as 4 MiB allows, each with why a scenario is refused.

The tests check the refusals, and `benchmarks/speed.py` times them.
"""

from resilient_field_recovery import limits


def filled(start, unit, end=""):
    start, end = start.encode(), end.encode()
    unit = unit if isinstance(unit, bytes) else unit.encode()
    return lambda: start + unit * ((limits.YAML_BYTES - len(start + end)) // len(unit)) + end


def numbered(line, count, start="", end=""):
    return lambda: (start + "".join(line.format(n, n + 1) for n in range(count)) + end).encode()


ITEMS = "more items than the limit"
HOSTILE = {
    "a long list": (filled("positions: [", "1,", "]"), ITEMS),
    "empty lists": (filled("positions: [", "[],", "]"), ITEMS),
    "a block list": (filled("positions:\n", "-\n"), ITEMS),
    "many keys": (numbered("k{}: 1\n", 380_000), ITEMS),
    "keys up to the limit": (numbered("k{}: 1\n", 74_000), "unknown setting"),
    "many anchors": (numbered("-\n &a{} 1\n", 290_000, "a:\n"), ITEMS),
    "nested lists": (numbered("[", 100_000), "nest"),
    "nested mappings": (numbered("{{a: ", 100_000), "nest"),
    "nested blocks": (numbered("- ", 100_000), "nest"),
    "deep and long": (numbered("{{}},", 140_000, "[" * (limits.YAML_DEPTH - 1)), ITEMS),
    "nested aliases": (numbered("a{1}: &a{1} [*a{0}, *a{0}]\n", 60, "a: &a0 [1]\n"), ITEMS),
    "aliases of long text": (
        numbered("*a,", 9999, f"a: &a {'x' * 2**21}\nb: ["),
        "aliases make it",
    ),
    "an alias in itself": (lambda: b"a: &a [*a]", "names nothing before it"),
    "a list as a key": (lambda: b"[a]: 1", "cannot be a key"),
    "many documents": (filled("", "---\n"), "second document"),
    "tag directives": (numbered("%TAG !{}! a\n", 250_000, end="---\n"), "%TAG"),
    "a long key": (filled("? ", "ab", "\n: 1"), "unknown setting"),
    "a long number": (filled("seed: ", "1"), "characters"),
    "a long path": (filled("map: ", "a/"), "characters"),
    "a list as text": (filled("compromised: ", "1 "), "entries"),
    "pairs as text": (numbered("[1]", 140_000, "positions: '", "'"), "entries"),
    "blank lines": (filled("", "\n"), "expected lines"),
    "commas in comments": (filled("", "#,\n"), "expected lines"),
    "tabs": (filled("", "\t\n"), "expected lines"),
    "no-break spaces": (numbered("a\xa0b,", 140_000, "a: [", "]"), ITEMS),
    "comments in a code page": (filled("", b"#\xfc\n"), "expected lines"),
    "a code page": (filled("", b"\xfc\n"), "not UTF-8"),
}
