"""Which source files use which others, from the symbols in a build's object files."""

import json
import shlex
import subprocess
from pathlib import Path


def object_files(build, folder):
    """Maps each object file to its source. The compilation database lists no stale objects."""
    found = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        source, words = Path(entry["file"]), shlex.split(entry["command"])
        output = Path(entry["directory"], words[words.index("-o") + 1])
        # The tests compile some of the library's sources a second time, with other settings.
        if source.is_relative_to(folder) and not output.is_relative_to(build / "tests"):
            found[output] = str(source.relative_to(folder))
    return found


def symbols(objects, which):
    """[(source, symbol)]. Each line of nm's output is "PATH: SYMBOL TYPE ..."."""
    command = ["nm", which, "--extern-only", "--no-weak", "--portability", "--print-file-name", *objects]
    listing = subprocess.check_output(command, text=True)
    lines = (line.rpartition(": ") for line in listing.splitlines())
    return [(objects[Path(path)], rest.split()[0]) for path, _, rest in lines]


def call_graph(objects):
    """graph[caller][callee] lists the functions and tables of `callee` that `caller` refers to."""
    owner = {name: source for source, name in symbols(objects, "--defined-only")}
    graph = {source: {} for source in objects.values()}
    for source, name in symbols(objects, "--undefined-only"):
        if name in owner:
            graph[source].setdefault(owner[name], []).append(name)
    return graph


def shortest_path(graph, start, end):
    paths, seen = [[start]], {start}
    for path in paths:
        if path[-1] == end:
            return path
        for callee in sorted(graph[path[-1]].keys() - seen):
            seen.add(callee)
            paths.append([*path, callee])
    return None


def circles(graph):
    """The shortest circle through each call that is part of one, as tuples of files, shortest first."""
    found = set()
    for caller, callees in graph.items():
        for callee in callees:
            if path := shortest_path(graph, callee, caller):
                first = path.index(min(path))
                found.add((*path[first:], *path[:first]))
    return sorted(found, key=lambda circle: (len(circle), circle))


def describe(graph, circle):
    return "\n".join(f"{caller} -> {callee}: {', '.join(graph[caller][callee])}"
                     for caller, callee in zip(circle, (*circle[1:], circle[0])))
