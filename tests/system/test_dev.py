"""./dev test chooses what to install, build, start and run.

The real scripts and presets run on a project of a few tiny tests, so that the build under test is left alone.
Stand-ins for dpkg and for the brokers record what is asked of them.
"""

import os
import shutil
import subprocess

import pytest

from support import ROOT

CMAKE_LISTS = """
cmake_minimum_required(VERSION 3.25)
project(tiny C)
enable_testing()
include_directories(tests)
link_libraries(cmocka)
add_custom_target(tidemill)
foreach(subject arena clock)
  add_executable(unit_base_${subject} tests/unit/base/test_${subject}.c)
  add_test(NAME unit/base/${subject} COMMAND unit_base_${subject})
endforeach()
add_executable(conformance tests/conformance/main.c)
foreach(connector memory redis kafka)
  add_test(NAME conformance/${connector} COMMAND conformance ${connector})
endforeach()
"""

C_TEST = """
#include "support/test.h"
#include <stdio.h>
static const char *subject = "SUBJECT";
static void record(const char *name)
{
    FILE *file = fopen(getenv("EVENTS"), "a");
    fprintf(file, "ran %s.%s\\n", subject, name);
    fclose(file);
    assert_null(getenv("BROKEN"));
}
static void SUBJECT_is_first(void **state) { record("first"); }
static void SUBJECT_is_second(void **state) { record("second"); }
int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(SUBJECT_is_first),
                                       cmocka_unit_test(SUBJECT_is_second)};
    if (argc > 1)
        subject = argv[1];
    return cmocka_run_group_tests(tests, NULL, NULL);
}
"""

FILES = {
    "CMakeLists.txt": CMAKE_LISTS,
    "tests/unit/base/test_arena.c": C_TEST.replace("SUBJECT", "arena"),
    "tests/unit/base/test_clock.c": C_TEST.replace("SUBJECT", "clock"),
    "tests/conformance/main.c": C_TEST.replace("SUBJECT", "connector"),
    "tests/system/test_tiny.py": """
import os
def test_clock_of_a_worker(): print("ran system.clock", file=open(os.environ["EVENTS"], "a"))
def test_other(): print("ran system.other", file=open(os.environ["EVENTS"], "a"))
""",
    "scripts/brokers/__main__.py": """
import os, sys
print("started", sys.argv[1], file=open(os.environ["EVENTS"], "a"))
""",
    "bin/dpkg-query": '#!/bin/sh\nshift 2; printf "needed %s\\n" "$@" >>"$EVENTS"; echo "<installed>"\n',
    "bin/apt-get": "#!/bin/sh\nexit 1\n",
}
HEAVY_PACKAGES = {"default-jre-headless", "maven", "chromium", "postgresql", "prometheus", "npm", "nodejs",
                  "redis-server"}

pytestmark = pytest.mark.xdist_group("dev")


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny")
    shutil.copytree(ROOT / "scripts", folder / "scripts", ignore=shutil.ignore_patterns("brokers"))
    copied = {name: (ROOT / name).read_text()
              for name in ("dev", "CMakePresets.json", "tests/support/test.h")}
    for name, text in {**copied, **FILES}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    return folder


@pytest.fixture
def dev_test(project, tmp_path):
    """Returns the result, with the sets `ran`, `started` and `needed`."""
    def run(*arguments, status=0, **variables):
        events = tmp_path / "events"
        events.write_text("")
        environment = {"PATH": f"{project}/bin:{os.environ['PATH']}", "HOME": str(project),
                       "EVENTS": str(events), **variables}
        result = subprocess.run([project / "dev", "test", *arguments], env=environment, text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert result.returncode == status, result.stdout
        lines = [line.split() for line in events.read_text().splitlines()]
        for event in "ran", "started", "needed":
            setattr(result, event, {what for kind, what in lines if kind == event})
        return result
    return run


def test_unit_stage_needs_no_server_and_no_large_package(dev_test):
    result = dev_test("unit")
    assert result.ran == {f"{subject}.{case}" for subject in ("arena", "clock", "memory")
                          for case in ("first", "second")}
    assert result.started == set()
    assert "libcmocka-dev" in result.needed and result.needed & HEAVY_PACKAGES == set()


def test_name_of_a_case_builds_one_program_and_runs_that_case(dev_test, project):
    (project / "build-address/unit_base_clock").unlink(missing_ok=True)
    assert dev_test("unit", "-k", "arena_is_sec").ran == {"arena.second"}
    assert not (project / "build-address/unit_base_clock").exists()


def test_name_picks_both_c_tests_and_system_tests(dev_test):
    result = dev_test("-k", "clock")
    assert (result.ran, result.started) == ({"clock.first", "clock.second", "system.clock"}, set())


def test_only_the_broker_that_a_test_needs_is_installed_and_started(dev_test):
    result = dev_test("-k", "conformance/redis")
    assert (result.ran, result.started) == ({"redis.first", "redis.second"}, {"redis"})
    assert result.needed & HEAVY_PACKAGES == {"redis-server"}


def test_failing_case_fails_the_command(dev_test):
    assert "passed in" not in dev_test("unit", "-k", "arena_is_first", status=8, BROKEN="yes").stdout


def test_name_that_matches_nothing_fails(dev_test):
    result = dev_test("-k", "absent", status=1)
    assert 'No test has "absent" in its name' in result.stdout and "passed" not in result.stdout


@pytest.mark.parametrize("arguments", ["quick", "-k", "abi -k clock", "-k a -k b"])
def test_wrong_usage_is_refused(dev_test, arguments):
    assert "Usage: ./dev test [STAGE...] [-k NAME]" in dev_test(*arguments.split(), status=2).stdout
