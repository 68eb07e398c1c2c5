"""The first worker builds and runs outside the checkout, by each of the ways to depend on Tidemill."""

import os
import re
import shutil
import subprocess

import pytest

from support import ROOT
from support.manual import blocks

EXAMPLE = ROOT / "examples" / "orders"

# On one pytest process, so that the library is built and installed once.
pytestmark = pytest.mark.xdist_group("install")


def shell(script, cwd, **variables):
    environment = {**os.environ, "CMAKE_GENERATOR": "Ninja", **{k: str(v) for k, v in variables.items()}}
    result = subprocess.run(["sh", "-ec", script], cwd=cwd, env=environment, text=True,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert result.returncode == 0, result.stdout[-8000:]
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """A release build, installed and then moved. Its build folder is gone, so nothing can lean on it."""
    folder = tmp_path_factory.mktemp("install")
    shell("""cmake -S "$ROOT" -B build -DTIDEMILL_WERROR=ON -DTIDEMILL_BUILD_EXAMPLES=OFF \\
                 -DCMAKE_INSTALL_LIBDIR=lib
             cmake --build build
             cmake --install build --prefix "$PWD/first"
             mv first moved
             rm -r build""", folder, ROOT=ROOT)
    return folder / "moved"


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "project"
    folder.mkdir()
    shutil.copy(EXAMPLE / "orders.c", folder)
    return folder


def build_with_cmake(project, dependency, target="tidemill::tidemill", options=""):
    (project / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.25)
        project(billing C)
        {dependency}
        add_executable(orders orders.c)
        target_link_libraries(orders PRIVATE {target})""")
    shell(f"cmake -S . -B build {options} && cmake --build build", project)
    return project / "build" / "orders"


def assert_invoices_the_orders(workers, program):
    worker = workers.run(program, "run", "--config", EXAMPLE / "tidemill.yaml", "--until-idle",
                         "--feed", f"orders={EXAMPLE / 'orders.jsonl'}")
    destinations = sorted(message["destination"] for message in worker.output())
    assert destinations == ["invoices"] * 3 + ["orders.billing.dlq"] * 2


@pytest.mark.parametrize("flags", [
    "$(pkg-config --cflags --libs tidemill)",
    "$(pkg-config --static --cflags --libs tidemill | sed s/-ltidemill/-l:libtidemill.a/)",
], ids=["shared", "static"])
def test_worker_builds_with_pkg_config(prefix, project, workers, flags):
    shell(f"cc orders.c {flags}", project, PKG_CONFIG_PATH=prefix / "lib" / "pkgconfig")
    assert_invoices_the_orders(workers, project / "a.out")


@pytest.mark.parametrize("target", ["tidemill::tidemill", "tidemill::static"])
def test_worker_builds_with_find_package(prefix, project, workers, target):
    program = build_with_cmake(project, "find_package(tidemill 1.0 REQUIRED)", target,
                               f"-DCMAKE_PREFIX_PATH={prefix}")
    assert_invoices_the_orders(workers, program)


def test_worker_builds_with_fetch_content_and_without_the_broker_connectors(project, workers, tmp_path):
    repository = tmp_path / "tidemill"
    shell("""git init -q "$REPOSITORY"
             git --git-dir "$REPOSITORY/.git" add --all
             git --git-dir "$REPOSITORY/.git" -c user.name=test -c user.email=test@localhost \\
                 -c commit.gpgsign=false commit -qm "The working tree"
             git -C "$REPOSITORY" branch under-test""", ROOT, REPOSITORY=repository)
    program = build_with_cmake(project, f"""
        include(FetchContent)
        FetchContent_Declare(tidemill GIT_REPOSITORY file://{repository} GIT_TAG origin/under-test)
        FetchContent_MakeAvailable(tidemill)""", options="-DTIDEMILL_KAFKA=OFF -DTIDEMILL_REDIS=OFF")
    assert_invoices_the_orders(workers, program)


def test_conformance_suite_builds_with_find_package(prefix, tmp_path):
    [targets] = (text for text in blocks(ROOT / "docs/connectors.md", "cmake") if "::conformance" in text)
    (tmp_path / "CMakeLists.txt").write_text(
        f"cmake_minimum_required(VERSION 3.25)\nproject(acme C)\n{targets}")
    shutil.copy(ROOT / "tests/system/third_party/acme.c", tmp_path)
    shutil.copy(ROOT / "tests/system/third_party/hooks.c", tmp_path / "acme_test.c")
    assert "PASSED" in shell(f"""cmake -S . -B build -DCMAKE_PREFIX_PATH={prefix}
                                 cmake --build build
                                 build/acme_test""", tmp_path)


def test_installed_program_finds_its_library(prefix, workers):
    assert "tail" in workers.run(prefix / "bin" / "tidemill", "--help").stdout


def test_release_build_has_no_assertions(prefix):
    """The fixture has also compiled it with warnings as errors, so nothing is left unused without them."""
    assert "__assert_fail" not in shell("nm --undefined-only lib/libtidemill.a lib/libtidemill.so", prefix)


def test_library_exports_only_versioned_tide_symbols(prefix):
    symbols = shell("nm --dynamic --defined-only --format=just-symbols lib/libtidemill.so", prefix).split()
    exported = [symbol for symbol in symbols if not symbol.startswith("TIDEMILL_")]
    assert exported
    assert [symbol for symbol in exported if not re.match(r"tide_\w+@+TIDEMILL_", symbol)] == []
