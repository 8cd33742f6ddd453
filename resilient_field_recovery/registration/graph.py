"""Which maps are joined, and by how many ways."""

from collections.abc import Collection, Iterable, Mapping

Graph = Mapping[str, Collection[str]]


def graph_of(names: Iterable[str], pairs: Iterable[tuple[str, str]]) -> Graph:
    graph: dict[str, set[str]] = {name: set() for name in names}
    for one, other in pairs:
        graph[one].add(other)
        graph[other].add(one)
    return graph


def components(graph: Graph, starts: Iterable[str], without: str = "") -> list[list[str]]:
    """The maps that are joined to each of `starts`, breadth first and each only once."""
    found, seen = [], {without}
    for start in starts:
        if start not in seen:
            seen.add(start)
            found.append(group := [start])
            for name in group:
                group += sorted(set(graph[name]) - seen)
                seen.update(graph[name])
    return found


def two_ways(graph: Graph, one: str, other: str) -> bool:
    """Whether two maps that are not neighbours are joined, and by no single map alone."""
    cuts = ["", *graph.keys() - {one, other}]
    return all(other in components(graph, [one], cut)[0] for cut in cuts)
