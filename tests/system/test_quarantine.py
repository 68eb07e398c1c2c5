"""Messages that kill the process."""

import shutil

import pytest

from support.scripted import Rig, job


def supervise(rig, messages, before_start=lambda: None, starts=8, **options):
    """Restarts the worker until it finishes, and counts the crashes. memory:// is fed each time."""
    for crashes in range(starts):
        before_start()
        fed = messages if crashes == 0 or not rig.broker else []
        if rig.start_on(fed, "--until-idle", crashes=True, **options).wait() == 0:
            return crashes
        assert rig.worker.status < 0, rig.worker.stderr
    return starts


def neighbourhood(how):
    """The bystanders are still running when the poison first strikes."""
    return [*(job(f"bystander-{n}", f"k{n}", sleep_ms=300) for n in range(3)),
            job("poison", "p", sleep_ms=20, crash=how), job("behind", "p")]


def assert_only_the_poison_is_dead(rig):
    assert {name: headers["tidemill-error-kind"] for name, headers in rig.dead_lettered().items()} == {
        "poison": "handler.crashed"}
    assert set(rig.done()) == {"bystander-0", "bystander-1", "bystander-2", "behind"}


def test_a_message_that_crashes_alone_twice_is_dead_lettered_and_no_bystander_is(rig):
    assert supervise(rig, neighbourhood("abort"), consumer={"concurrency": 4}) == 3
    assert_only_the_poison_is_dead(rig)


@pytest.mark.parametrize("how", ["segv", "kill"])
def test_any_kind_of_death_counts_and_the_limit_can_be_set(memory_rig, how):
    assert supervise(memory_rig, neighbourhood(how), consumer={"concurrency": 4, "crash_limit": 1}) == 2
    assert_only_the_poison_is_dead(memory_rig)


def test_a_crash_in_a_batch_makes_suspects_of_all_and_a_culprit_of_one(memory_rig):
    assert supervise(memory_rig, neighbourhood("abort"), env={"SCRIPTED_BATCH": 1},
                     consumer={"concurrency": 1, "batch": {"size": 4, "wait": "2s"}}) == 3
    assert_only_the_poison_is_dead(memory_rig)


@pytest.mark.threaded
def test_a_suspect_runs_alone_across_consumers(memory_rig, tmp_path):
    rig, gate = memory_rig, tmp_path / "gate"
    options = {"consumer": {"concurrency": 2}, "env": {"SCRIPTED_SECOND": 1},
               "config": {"consumers": {"second": {"source": "jobs", "group": "other", "concurrency": 2}}}}
    messages = [job(n, f"k{n}", wait_for=str(gate), sleep_ms=10) for n in range(12)]
    worker = rig.start_on(messages, **options)
    worker.wait_until(lambda: len(rig.started()) == 4)
    worker.kill()
    gate.touch()
    rig.run(messages, **options)

    lines = rig.events(pid=rig.worker.pid)
    running = 0
    for line, following in zip(lines, lines[1:]):
        if line["event"] == "start" and line["id"] in ("0", "1"):
            assert running == 0 and (following["event"], following["id"]) == ("end", line["id"])
        running += 1 if line["event"] == "start" else -1
    assert len(lines) == 2 * 2 * 12


def test_what_was_only_read_ahead_is_no_suspect(redis_broker, workers):
    rig = Rig(workers, redis_broker)
    messages = [job("poison", "p", sleep_ms=20, crash="abort"), *(job(n, "p") for n in range(50))]
    assert supervise(rig, messages) == 3
    alone = [line["id"] for worker in workers.started for line in worker.logs(level="warn")
             if "runs alone" in str(line)]
    assert alone == [rig.events()[0]["position"]] * 2
    assert list(rig.dead_lettered()) == ["poison"] and rig.done() == [str(n) for n in range(50)]


def test_a_delivery_count_on_redis_makes_no_suspect_and_no_dead_letter(redis_broker, workers):
    rig = Rig(workers, redis_broker)
    crashes = supervise(rig, [job("poison", "p", crash="abort")], starts=4, connector={"claim_after": "1s"},
                        before_start=lambda: shutil.rmtree(workers.state_home, ignore_errors=True))
    assert crashes == 4 and rig.dead_lettered() == {}
    assert not any("runs alone" in worker.stderr for worker in workers.started)


def test_a_state_directory_that_cannot_be_written_is_a_warning(memory_rig, tmp_path):
    (tmp_path / "file").touch()
    memory_rig.run([job(1)], config={"state_dir": str(tmp_path / "file" / "state")})
    assert "without a crash journal" in memory_rig.worker.stderr
    assert memory_rig.done() == ["1"]
