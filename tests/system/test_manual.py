"""The manual's C compiles, its links lead somewhere, and the names that it gives exist."""

import json
import re
import subprocess
import textwrap
from pathlib import Path

import pytest

from support import BUILD, ROOT
from support.manual import PAGES, prose

C_BLOCK = re.compile(r"^(?: *<!-- from: (?P<source>\S+) -->\n)? *```c\n(?P<code>.*?)^ *```$", re.M | re.S)
ANY_BLOCK = re.compile(r"^ *```.*?^ *```$|`[^`\n]*`", re.M | re.S)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)")
C_NAME = re.compile(r"\b(?:tide|TIDE)_\w*[^\W_]\b")
INCLUDE_FOLDERS = [ROOT / "include", ROOT / "tests/conformance/suite/include"]

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def compile_errors(code):
    command = ["cc", "-std=c11", "-D_POSIX_C_SOURCE=200809L", "-Wall", "-Wextra", "-Wpedantic", "-Werror",
               *(f"-I{folder}" for folder in INCLUDE_FOLDERS), "-xc", "-", "-c", "-o", "/dev/null"]
    result = subprocess.run(command, input=code, capture_output=True, text=True)
    return result.stderr if result.returncode != 0 else None


def is_compiled(file):
    commands = json.loads((BUILD / "compile_commands.json").read_text())
    return file.suffix == ".h" or file in {Path(command["file"]).resolve() for command in commands}


def stands_in(code, text):
    """Whole lines, which may be indented as a block."""
    lines, length = text.splitlines(keepends=True), code.count("\n")
    windows = ("".join(lines[start:start + length]) for start in range(len(lines)))
    return textwrap.dedent(code) in map(textwrap.dedent, windows)


def excerpt_errors(code, source):
    file = ROOT / source
    if not file.is_file():
        return f"there is no {source}"
    if not is_compiled(file):
        return f"{source} is not compiled in {BUILD}"
    return None if stands_in(code, file.read_text()) else f"these lines are not in {source}"


@each_page
def test_c_block_is_a_whole_file_or_an_excerpt_of_a_compiled_one(page):
    text = page.read_text()
    problems = []
    for block in C_BLOCK.finditer(text):
        code, source = block["code"], block["source"]
        if errors := excerpt_errors(code, source) if source else compile_errors(code):
            line = text.count("\n", 0, block.start()) + 1
            problems.append(f"{page.relative_to(ROOT)}:{line}: {errors}")
    assert not problems, "\n".join(problems)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    found = LINK.findall(ANY_BLOCK.sub("", page.read_text()))
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in found]


@each_page
def test_relative_links_lead_to_files_and_headings(page):
    assert [(file, anchor) for file, anchor in links(page)
            if not file.exists() or (anchor and anchor not in anchors(file))] == []


@each_page
def test_c_names_are_in_the_public_headers(page):
    headers = "".join(header.read_text() for folder in INCLUDE_FOLDERS for header in folder.rglob("*.h"))
    assert set(C_NAME.findall(page.read_text())) - set(C_NAME.findall(headers)) == set()


def test_readme_lists_every_page():
    assert set(PAGES[1:]) - {file for file, _ in links(PAGES[0])} == set()


def test_readme_shows_a_whole_worker():
    assert any("TIDE_MAIN()" in block["code"] for block in C_BLOCK.finditer((ROOT / "README.md").read_text()))


def test_broken_blocks_are_noticed():
    assert compile_errors("int f(void) { return missing; }\n")
    assert stands_in("a();\nb();\n", "{\n    a();\n    b();\n}\n")
    assert not stands_in("a();\nc();\n", "{\n    a();\n    b();\n    c();\n}\n")
