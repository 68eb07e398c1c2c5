"""Dependencies point one way, as docs/architecture.md draws them."""

import re
import subprocess

import pytest

from support import BUILD, ROOT
from support.call_graph import call_graph, circles, describe, object_files

# A folder may include from those in earlier rows.
LAYERS = [{"base"}, {"config"}, {"container", "serializers"}, {"pipeline"}, {"scheduler"}, {"app"},
          {"deduplication"}, {"cli"}]
ALLOWED = {folder: set().union(*LAYERS[:row], {folder})
           for row, layer in enumerate(LAYERS) for folder in layer}
ALLOWED["observe"] = {"observe", "base"}  # its providers see the rest through the public headers
TABLE_OF_PROVIDERS = ROOT / "worker" / "app" / "core_providers.c"
LIBRARY_FOLDERS = sorted(f"{top}/{path.name}" for top in ("worker", "connectors")
                         for path in (ROOT / top).iterdir())


def sources(folder):
    found = [path for path in (ROOT / folder).rglob("*")
             if path.suffix in (".c", ".h", ".cpp") and "assets" not in path.parts]
    assert found
    return found


def includes(path):
    return re.findall(r'^#include "([^"]+)"', path.read_text(), re.MULTILINE)


@pytest.mark.parametrize("folder", sorted(path.name for path in (ROOT / "worker").iterdir()))
def test_a_layer_includes_only_from_below(folder):
    allowed = ALLOWED[folder] | {"assets"}
    assert [(path.name, name) for path in sources(f"worker/{folder}") if path != TABLE_OF_PROVIDERS
            for name in includes(path) if name.split("/")[0] not in allowed] == []


def test_connectors_and_public_headers_include_nothing_internal():
    assert [(path.name, name) for path in sources("connectors") for name in includes(path)
            if name.split("/")[0] not in (path.relative_to(ROOT).parts[1], "assets")] == []
    assert [path.name for path in sources("include") if includes(path)] == []


def test_only_the_table_of_schemes_names_a_broker():
    def code(path):
        return re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.DOTALL)
    naming = [path.name for path in sources("worker") if re.search("(?i)kafka|redis", code(path))]
    assert naming == ["schemes.c"]


@pytest.mark.parametrize("folder", LIBRARY_FOLDERS)
def test_files_do_not_call_each_other_in_a_circle(folder):
    graph = call_graph(object_files(BUILD, ROOT / folder))
    assert any(graph.values())
    found = [describe(graph, circle) for circle in circles(graph)]
    assert not found, "\n\n".join([f"circles in {folder}:", *found])


def test_a_circle_is_noticed_and_described(tmp_path):
    calls = {"a": "b", "b": "c", "c": "a", "outside": "a"}
    for caller, callee in calls.items():
        subprocess.run(["gcc", "-xc", "-c", "-", "-o", tmp_path / caller], check=True, text=True,
                       input=f"int {callee}(void); int {caller}(void) {{ return {callee}(); }}")
    graph = call_graph({tmp_path / name: f"{name}.c" for name in calls})
    assert [describe(graph, circle) for circle in circles(graph)] == [
        "a.c -> b.c: b\nb.c -> c.c: c\nc.c -> a.c: a"]
