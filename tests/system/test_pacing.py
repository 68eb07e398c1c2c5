"""Batches, the rate limit and the circuit breaker."""

import pytest

from support.scripted import Rig, job

BATCH = {"SCRIPTED_BATCH": 1}


def batches(rig):
    """Each batch's start lines. It takes a consumer with one thread."""
    starts, found = rig.events("start"), []
    while starts:
        found.append(starts[:starts[0]["batch"]])
        del starts[:len(found[-1])]
    return found


@pytest.mark.threaded
def test_a_batch_has_one_message_of_a_key_at_most_and_an_outcome_for_each(rig):
    scripts = {7: {"fail": 2}, 8: {"reject": True}, 9: {"skip": True}}
    rig.run([job(n, f"k{n % 12}", emit=rig.out, **scripts.get(n, {})) for n in range(60)], env=BATCH,
            consumer={"concurrency": 1, "batch": {"size": 10, "wait": "200ms"}, "retry": {"backoff": "1ms"}})
    assert max(map(len, batches(rig))) == 10
    assert all(len({line["key"] for line in batch}) == len(batch) for batch in batches(rig))
    assert rig.started(key="k7") == ["7", "7", "7", "19", "31", "43", "55"]
    assert list(rig.dead_lettered()) == ["8"]
    assert sorted(map(int, rig.emitted())) == [n for n in range(60) if n not in (8, 9)]


def test_a_batch_waits_to_fill_but_only_for_its_time(redis_broker, workers):
    rig = Rig(workers, redis_broker)
    worker = rig.start_on([job(1, "a")], env=BATCH, consumer={"batch": {"size": 2, "wait": "1h"}})
    worker.wait_until(lambda: redis_broker.pending(rig.source, rig.group) == 1)
    redis_broker.fill(rig.source, [job(2, "b")])
    worker.wait_until(lambda: len(rig.done()) == 2)
    assert worker.stop() == 0
    rig.run([job(3, "a")], env=BATCH, consumer={"batch": {"size": 2, "wait": "20ms"}})
    assert [line["batch"] for line in rig.events("start")] == [2, 2, 1]


def test_the_largest_batch_fits_on_a_thread(memory_rig):
    memory_rig.run([job(n) for n in range(1000)], env=BATCH, consumer={"batch": {"size": 1000, "wait": "1h"}})
    assert [line["batch"] for line in memory_rig.events("end")] == [1000] * 1000


@pytest.mark.threaded
def test_the_rate_limit_holds_across_threads(rig):
    rig.run([job(n, f"k{n}") for n in range(60)],
            consumer={"concurrency": 4, "rate_limit": {"per_second": 100, "burst": 5}})
    assert len(rig.done()) == 60
    # A start is recorded some time after its token was taken, so count from before the first could be.
    assert (rig.events("start")[-1]["ns"] - rig.started_ns) / 1e9 >= (60 - 5) / 100


def test_a_rate_limit_leaves_batches_whole(memory_rig):
    memory_rig.run([job(n) for n in range(40)], env=BATCH,
                   consumer={"concurrency": 1, "batch": {"size": 10}, "rate_limit": {"per_second": 50}})
    assert [len(batch) for batch in batches(memory_rig)] == [10] * 4


@pytest.mark.threaded
def test_an_open_breaker_probes_one_at_a_time_and_spends_no_attempts(rig, tmp_path):
    outage = tmp_path / "outage"
    outage.touch()
    messages = [job(n, f"k{n % 2}", fail_while=str(outage), error="db.down") for n in range(20)]
    worker = rig.start_on(messages, consumer={
        "concurrency": 2, "retry": {"attempts": 3, "backoff": "1ms", "max_backoff": "1ms"},
        "circuit_breaker": {"failures": 2, "cooldown": "30ms", "errors": ["db"]}})
    worker.wait_until(lambda: len(rig.events("end")) >= 16)
    probes = rig.events()[8:32]
    assert [line["event"] for line in probes] == ["start", "end"] * 12
    assert min(start["ns"] - end["ns"] for end, start in zip(probes[1::2], probes[2::2])) >= 30e6
    outage.unlink()
    worker.wait_until(lambda: len(rig.done()) == 20)
    assert worker.stop() == 0
    assert rig.dead_lettered() == {} and max(line["attempt"] for line in rig.events()) <= 2
    assert "circuit breaker opened" in worker.stderr and "circuit breaker closed" in worker.stderr


def test_a_success_that_began_before_the_breaker_opened_leaves_it_open(rig, tmp_path):
    gate = tmp_path / "gate"
    worker = rig.start_on(
        [job("slow", "a", wait_for=str(gate)), job("failing", "b", fail=1), job("behind", "a")],
        consumer={"concurrency": 2, "circuit_breaker": {"failures": 1, "cooldown": "1h"}})
    worker.wait_for_log("circuit breaker opened")
    gate.touch()
    worker.wait_until(rig.done)
    assert worker.stop() == 0
    assert "circuit breaker closed" not in worker.stderr and rig.done() == ["slow"]


def test_errors_of_other_kinds_leave_the_breaker_closed(memory_rig):
    memory_rig.run([job("bad", "a", fail=-1, error="data.odd")], consumer={
        "retry": {"attempts": 6, "backoff": "1ms"}, "circuit_breaker": {"failures": 2, "errors": ["db"]}})
    assert list(memory_rig.dead_lettered()) == ["bad"]
    assert "circuit breaker" not in memory_rig.worker.stderr
