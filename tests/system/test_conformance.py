"""A third party can run the conformance suite from an installed Tidemill, as docs/connectors.md shows."""

import re
import shutil

import pytest

from support import ROOT
from support.manual import blocks

PAGE = ROOT / "docs/connectors.md"
[TEST_PROGRAM] = (code for code in blocks(PAGE, "c") if "tide_conformance_run" in code)
[BUILD_COMMAND] = (script for script in blocks(PAGE, "sh") if "tidemill-conformance" in script)
THIRD_PARTY = ROOT / "tests/system/third_party"


@pytest.fixture
def build(shell, tmp_path):
    def build_with(program):
        shutil.copy(THIRD_PARTY / "acme.c", tmp_path)
        (tmp_path / "acme_test.c").write_text(program)
        shell(BUILD_COMMAND.replace("cc ", "cc -std=c11 -Wall -Wextra -Wpedantic -Werror ", 1))
    return build_with


def cases(result, verdict):
    return set(re.findall(rf"^\[ +{verdict} +\] (\w+)$", result.stdout + result.stderr, re.M))


def test_sound_connector_passes_every_case_and_each_planted_fault_fails_its_own(build, shell):
    """The wrapper is in process, and a short timeout ends the wait for the lost wake."""
    build(TEST_PROGRAM.replace('.url = "acme://localhost"', '.url = "acme://", .in_process = true')
          .replace(".connector =", '.timeout_ms = getenv("ACME_FAULT") ? 1000 : 0, .connector =')
          .replace("#include", "#include <stdlib.h>\n#include", 1))
    sound = shell("./acme_test")
    assert cases(sound, "OK") == cases(sound, "RUN") != set()

    for fault, case in {"loss": "only_unacknowledged_messages_are_redelivered_and_keep_their_id",
                        "overrun": "messages_come_in_order_and_within_the_room",
                        "lost-wake": "a_wake_from_another_thread_ends_a_poll"}.items():
        assert case in cases(shell(f"! ACME_FAULT={fault} ./acme_test"), "FAILED")


def test_hooks_surround_each_case_and_unsupported_features_are_skipped(build, shell):
    build((THIRD_PARTY / "hooks.c").read_text())
    result = shell("./acme_test")
    assert len(cases(result, "SKIPPED")) == 7
    assert "a_sweep_of_a_missing_topic_is_empty" in cases(result, "SKIPPED")
    assert cases(result, "OK") == set(re.findall(
        r"\[ RUN +\] (\w+)\nconfigure it\ncreate \S+\ndelete ", result.stdout))
    assert re.findall(r"\ncreate (.*)", result.stdout) == re.findall(r"\ndelete (.*)", result.stdout)
