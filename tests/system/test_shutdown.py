"""Stopping, cleanly and not: what is finished is kept, and what is not comes again."""

import contextlib
import signal

import pytest

from support import RedisClient, wait_until
from support.scripted import Rig, job


@pytest.mark.threaded
def test_a_drain_finishes_what_runs_starts_nothing_and_a_restart_repeats_nothing(durable_rig, tmp_path):
    rig, gate = durable_rig, tmp_path / "gate"
    worker = rig.start_on([job("running", "a", wait_for=str(gate), emit=rig.out),
                           job("queued", "a", emit=rig.out), job("quick", "b", emit=rig.out)],
                          consumer={"concurrency": 2})
    worker.wait_until(lambda: "running" in rig.started() and rig.done() == ["quick"])
    worker.signal(signal.SIGTERM)
    worker.wait_for_log("draining")
    rig.broker.fill(rig.source, [job("late", "c", emit=rig.out)])
    gate.touch()
    assert worker.wait() == 0
    assert rig.emitted() == rig.done() == ["quick", "running"]
    assert rig.broker.members(rig.source, rig.group) == 0
    rig.run([], consumer={"ordering": "partition"})
    assert rig.emitted() == rig.done() == ["quick", "running", "queued", "late"]


def test_an_idle_worker_stops_without_waiting_for_any_of_its_timers(rig):
    patience = {"reply_timeout": "1h", "claim_after": "1h", "commit_interval": "1h",
                "properties": {"session.timeout.ms": 200_000, "heartbeat.interval.ms": 60_000}}
    worker = rig.start(connector=patience, config={"shutdown_timeout": "1h"})
    worker.wait_for_log("is ready")
    worker.signal(signal.SIGTERM)
    assert worker.wait(timeout=10) == 0


@pytest.mark.threaded
def test_shutdown_spends_no_attempt_and_makes_no_suspect(durable_rig, tmp_path):
    rig, gate = durable_rig, tmp_path / "gate"
    worker = rig.start_on([job("interrupted", "a", wait_for=str(gate)), job("behind", "a")],
                          consumer={"retry": {"attempts": 1}}, config={"shutdown_timeout": "6s"})
    worker.wait_until(rig.started)
    assert worker.stop() == 0
    assert rig.dead_lettered() == {} and rig.broker.unacknowledged(rig.source, rig.group) == 2
    gate.touch()
    rig.run([])
    assert rig.done() == ["interrupted", "behind"]
    assert "runs alone" not in rig.worker.stderr


def test_a_handler_that_never_returns_cannot_hold_shutdown(rig):
    worker = rig.start_on([job("hung", "a", block_ms=3_600_000), job("quick", "b")],
                          consumer={"concurrency": 2}, config={"shutdown_timeout": "2s"})
    worker.wait_until(lambda: "hung" in rig.started() and rig.done())
    assert worker.stop() == 1
    assert "shutdown_timeout" in worker.stderr


def test_a_second_signal_stops_at_once_and_makes_no_suspect(memory_rig):
    messages = [job("hung", "a", block_ms=3_600_000)]
    worker = memory_rig.start_on(messages, config={"shutdown_timeout": "1h"})
    worker.wait_until(memory_rig.started)
    worker.signal(signal.SIGTERM)
    worker.wait_for_log("draining")

    def has_exited():  # signals in quick succession count as one
        worker.signal(signal.SIGTERM)
        return worker.status is not None
    wait_until(has_exited, "a signal to count as the second")
    assert worker.wait() == 1
    worker = memory_rig.start_on(messages)
    worker.wait_until(lambda: len(memory_rig.started()) == 2)
    assert "runs alone" not in worker.stderr


def test_an_emit_that_is_never_confirmed_is_not_acknowledged_and_fails_the_drain(start_redis, workers):
    with contextlib.closing(RedisClient(start_redis().url)) as broker:
        rig = Rig(workers, broker)
        broker.redis.set("taken", "a string, where a stream should be")
        worker = rig.start_on([job("first", "a", emit="taken"), job("second", "a"), job("other", "b")],
                              config={"shutdown_timeout": "2s"})
        worker.wait_for_log("cannot publish to taken")
        worker.wait_until(lambda: len(rig.done()) == 3 and broker.pending(rig.source, rig.group) == 2)
        assert worker.stop() == 1
        assert broker.unacknowledged(rig.source, rig.group) == 2


def test_nothing_is_lost_when_the_worker_is_killed_in_mid_flight(durable_rig, tmp_path):
    rig, gate, count = durable_rig, tmp_path / "gate", 2000
    gates = {700: str(gate), 1203: str(gate)}
    worker = rig.start_on([job(n, f"k{n % 50}", emit=rig.out, wait_for=gates.get(n))
                           for n in range(count)], consumer={"concurrency": 8})
    worker.wait_until(lambda: {"700", "1203"} <= set(rig.started()))
    worker.kill()
    assert len(set(rig.emitted())) < count
    gate.touch()
    rig.run([], consumer={"concurrency": 8})

    first_copies = [int(name) for name in dict.fromkeys(rig.emitted())]
    assert sorted(first_copies) == list(range(count))
    for key in range(50):
        assert [n for n in first_copies if n % 50 == key] == list(range(key, count, 50))
    assert rig.dead_lettered() == {} and rig.broker.unacknowledged(rig.source, rig.group) == 0
