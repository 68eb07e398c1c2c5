"""The Redis connector's parts depend on each other one way, and its client knows nothing of streams."""

import re

import pytest

from support import ROOT

CONNECTOR = ROOT / "connectors" / "redis"
MAY_INCLUDE = {
    "client": {"client"},
    "formats": {"formats", "client"},
    "scripts": {"scripts", "client"},
    "consumer": {"consumer", "formats", "scripts", "client", "connector.h"},
    "producer": {"producer", "formats", "scripts", "client", "connector.h"},
}
STREAM_WORDS = re.compile(r"(?i:(?<![a-z])(?:streams?|entry|entries|groups?|consumers?)(?![a-z]))"
                          r"|\bX[A-Z]{3,}\b|[A-Z]GROUP")
OTHER_MEANINGS = re.compile(r"SOCK_STREAM|XMODEM")


def sources(part):
    found = sorted((CONNECTOR / part).glob("*.[ch]"))
    assert found
    return found


def test_every_folder_has_a_rule():
    assert {path.name for path in CONNECTOR.iterdir() if path.is_dir()} == set(MAY_INCLUDE)


@pytest.mark.parametrize("part", MAY_INCLUDE)
def test_a_part_includes_only_what_is_below_it(part):
    assert [(path.name, name) for path in sources(part)
            for name in re.findall(r'^#include "redis/([^"/]+)', path.read_text(), re.MULTILINE)
            if name not in MAY_INCLUDE[part]] == []


def test_the_client_has_no_word_of_streams():
    assert [(path.name, word) for path in sources("client")
            for word in STREAM_WORDS.findall(OTHER_MEANINGS.sub("", path.read_text()))] == []
