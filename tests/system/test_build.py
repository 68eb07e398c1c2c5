"""The CMake presets configure, and the builds that should have assertions have them."""

import json
import shlex
import subprocess

import pytest

from support import BUILD, ROOT

PRESETS = json.loads((ROOT / "CMakePresets.json").read_text())["configurePresets"]


def output(*command, **options):
    return subprocess.check_output(command, text=True, **options)


def has_assertions(folder, *options):
    """Configures a build, and asks the preprocessor with the flags of one of the library's C files."""
    output("cmake", "-S", ROOT, "-B", folder, "-G", "Ninja", *options)
    entry = next(entry for entry in json.loads((folder / "compile_commands.json").read_text())
                 if entry["file"].startswith(str(ROOT / "worker")) and entry["file"].endswith(".c"))
    compiler = shlex.split(entry["command"].partition(" -o ")[0])
    expanded = output(*compiler, "-E", "-xc", "-", input="#include <assert.h>\nMARKER assert(0)\n")
    return "__assert_fail" in expanded.partition("MARKER")[2]


def test_the_library_under_test_has_assertions():
    """The C++ objects do not count, since their assertions may all be simdjson's."""
    lines = output("nm", "--undefined-only", "--print-file-name", BUILD / "libtidemill.a").splitlines()
    assert any(".c.o:" in line and line.endswith(" __assert_fail") for line in lines)


@pytest.mark.parametrize("options, expected", [
    ("--preset chaos", True), ("--preset package", False), ("-DCMAKE_BUILD_TYPE=None", False),
], ids=["release with tests", "package", "distribution"])
def test_assertions_follow_the_tests_and_not_the_build_type(tmp_path, options, expected):
    assert has_assertions(tmp_path, *options.split()) == expected


@pytest.mark.parametrize("preset", ["debug", "coverage", "without-kafka", "without-redis"])
def test_preset_that_no_default_stage_uses_configures(tmp_path, preset):
    assert has_assertions(tmp_path, "--preset", preset)


def test_contributing_page_names_every_preset():
    page = (ROOT / "docs/contributing.md").read_text()
    names = [preset["name"] for preset in PRESETS if not preset.get("hidden")]
    assert [name for name in names if f"`{name}`" not in page] == []
