"""One file writes a job's state, and docs/architecture.md draws the transitions that its table allows."""

import re

from support import ROOT

MACHINE = ROOT / "worker" / "scheduler" / "jobs" / "job_state.h"


def transitions():
    text = MACHINE.read_text()
    sets = dict(re.findall(r"^    (TIDE_JOBS_\w+) =([^,]+),", text, re.M))

    def states(expression):
        return set(re.findall(r"\bIN\((\w+)\)", expression)).union(
            *(states(sets[name]) for name in re.findall(r"TIDE_JOBS_\w+", expression)))

    rows = re.findall(r"\[TIDE_JOB_\w+\] = \{([^,]+),\s+TIDE_JOB_(\w+)\}", text)
    return {(state, target) for sources, target in rows for state in states(sources)}


def test_the_manual_draws_every_transition_and_no_other():
    page = (ROOT / "docs" / "architecture.md").read_text()
    drawn = set(re.findall(r"^    (\w+) --> (\w+)", page, re.M))
    for effect in re.findall(r"\| ([^|]+) are abandoned \|", page):
        drawn |= {(state, "ABANDONING") for state in re.findall(r"`(\w+)`", effect)}
    assert drawn and drawn == transitions()


def test_only_the_state_machine_touches_a_jobs_state():
    sources = [path for path in (ROOT / "worker").rglob("*.[ch]")
               if re.search(r"(->|\.)life_cycle\b", path.read_text())]
    assert sources == [MACHINE]
