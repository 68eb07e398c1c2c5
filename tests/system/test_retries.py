"""Failing handlers: back-off, dead letters, timeouts, and what a stuck key may and may not hold up."""

import re
from pathlib import Path

import pytest

from support import Message
from support.scripted import Rig, job

QUICK = {"backoff": "1ms", "max_backoff": "5ms"}


def waits_ms(rig, name):
    """From the end of each attempt to the start of the next."""
    lines = rig.events(id=name)
    return [(start["ns"] - end["ns"]) / 1e6 for end, start in zip(lines[1::2], lines[2::2])]


@pytest.mark.threaded
def test_keys_keep_their_order_through_retries_and_only_the_last_attempt_emits(rig):
    rig.run([job(n, f"k{n % 7}", fail=n % 3, emit=rig.out) for n in range(140)],
            consumer={"concurrency": 4, "retry": QUICK})
    rig.assert_no_key_overlaps()
    for key in range(7):
        ids = [str(n) for n in range(key, 140, 7)]
        assert rig.started(key=f"k{key}") == [name for name in ids for _ in range(int(name) % 3 + 1)]
        assert [name for name in rig.emitted() if name in ids] == ids


def test_a_key_in_back_off_holds_no_thread_and_no_other_key(rig):
    worker = rig.start_on([job("stuck", "a", fail=1, retry_after_ms=3_600_000), job("behind", "a"),
                           *(job(n, f"k{n}") for n in range(50))], consumer={"concurrency": 1})
    worker.wait_until(lambda: len(rig.done()) == 50)
    assert worker.stop() == 0
    assert rig.started(key="a") == ["stuck"]
    assert rig.dead_lettered() == {}
    if rig.broker:  # Kafka counts all from the oldest unfinished one
        assert rig.broker.unacknowledged(rig.source, rig.group) == {"redis": 2, "kafka": 52}[rig.broker.kind]


def test_spent_attempts_make_one_dead_letter_that_tells_its_story(rig):
    rig.run([job("bad", "a", fail=-1, error="db.down", emit=rig.out), job("next", "a")],
            consumer={"retry": {"attempts": 80, "backoff": "1ms", "max_backoff": "4ms"}})
    assert rig.started() == ["bad"] * 80 + ["next"]
    assert min(waits_ms(rig, "bad")) >= 1
    assert rig.emitted() == []
    headers = rig.dead_lettered()["bad"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", headers.pop("tidemill-failed-at"))
    assert int(headers.pop("tidemill-time-ms")) > 0
    assert headers == {
        "tidemill-source": rig.source, "tidemill-partition": "0", "tidemill-id": rig.events()[0]["position"],
        "tidemill-group": rig.group, "tidemill-consumer": "jobs", "tidemill-attempts": "80",
        "tidemill-error-kind": "db.down", "tidemill-error": "as scripted"}


def test_attempts_can_be_unlimited_and_a_handler_can_name_its_delay(memory_rig):
    memory_rig.run([job("patient", "a", fail=200), job("named", "b", fail=2, retry_after_ms=150)],
                   consumer={"retry": {"attempts": "unlimited", "backoff": "1ms", "max_backoff": "1ms"}})
    assert sorted(memory_rig.done()) == ["named", "patient"]
    assert min(waits_ms(memory_rig, "named")) >= 150


def test_a_key_that_fills_the_window_is_named_and_the_rest_go_on_when_it_heals(rig, tmp_path):
    outage = tmp_path / "outage"
    outage.touch()
    worker = rig.start_on([job("stuck", "hot", fail_while=str(outage)), *(job(n, "hot") for n in range(60)),
                           job("last", "other")],
                          consumer={"max_in_flight": 20,
                                    "retry": {"attempts": "unlimited", "max_backoff": "100ms"}})
    worker.wait_for_log("blocks its source")
    warning = next(line for line in worker.logs(level="warn") if "blocks its source" in str(line))
    assert (warning["key"], warning["id"]) == ("hot", rig.events()[0]["position"])
    assert rig.done() == []
    outage.unlink()
    worker.wait_until(lambda: len(rig.done()) == 62)


def test_messages_without_a_key_and_keys_that_differ_after_a_zero_byte_run_together(durable_rig, tmp_path):
    rig, gate = durable_rig, str(tmp_path / "gate")
    keys = [None] * 6 + [b"\0\1", b"\0\2"]
    worker = rig.start_on([job(n, key, wait_for=gate, emit=rig.out) for n, key in enumerate(keys)],
                          consumer={"concurrency": 8})
    worker.wait_until(lambda: len(rig.started()) == 8)
    Path(gate).touch()
    emitted = rig.broker.wait_for(rig.out, 8)
    assert {message.json()["id"]: message.key for message in emitted} == {
        str(n): key for n, key in enumerate(keys)}


def test_a_payload_that_is_not_json_is_kept_whole_and_the_next_one_runs(durable_rig):
    rig, garbage = durable_rig, b"\xff\0not json"
    rig.run([Message(garbage, "a", {"note": "kept"}), job("next", "a")])
    [letter] = rig.published(rig.dead_letters)
    assert (letter.payload, letter.key, letter.headers["note"]) == (garbage, b"a", "kept")
    assert letter.headers["tidemill-attempts"] == "1"
    assert rig.done() == ["next"]


def test_an_emit_that_can_never_be_sent_makes_a_dead_letter_without_another_attempt(kafka_broker, workers):
    rig = Rig(workers, kafka_broker)
    rig.run([job("huge", "a", emit=rig.out, emit_size=3_000_000), job("next", "a", emit=rig.out)])
    assert rig.started() == ["huge", "next"]
    assert rig.dead_lettered()["huge"]["tidemill-error-kind"] == "emit.refused"
    assert rig.emitted() == ["next"]


@pytest.mark.threaded
def test_a_timeout_ends_a_sleep_and_wakes_the_descriptor(rig):
    rig.run([job("sleeper", "a", sleep_ms=3_600_000), job("poller", "b", await_cancel=True),
             job("after", "a")],
            consumer={"timeout": "200ms", "retry": {"attempts": 2, **QUICK}})
    causes = {name: (headers["tidemill-error-kind"], headers["tidemill-attempts"])
              for name, headers in rig.dead_lettered().items()}
    assert causes == {"sleeper": ("handler.timeout", "2"), "poller": ("handler.timeout", "2")}
    assert rig.done() == ["after"]


def test_a_stuck_consumer_starves_no_other(memory_rig, tmp_path):
    rig = memory_rig
    second = {"source": "jobs", "group": "b", "concurrency": 5}
    worker = rig.start_on([job(n, f"k{n}", wait_for=str(tmp_path / "never")) for n in range(5)],
                          consumer={"concurrency": 2}, env={"SCRIPTED_SECOND": 1},
                          config={"consumers": {"second": second}})
    worker.wait_until(lambda: len(rig.started()) == 7)
