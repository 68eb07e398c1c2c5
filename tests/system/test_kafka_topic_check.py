"""Topics that are deleted and created again under a running worker."""

import signal

import pytest

from support import wait_until
from support.kafka import KafkaRig, ids
from support.scripted import job


@pytest.fixture
def rig(workers, kafka_broker):
    return KafkaRig(workers, kafka_broker)


def recreate(rig, count):
    rig.broker.admin.delete_topics([rig.source])[rig.source].result()
    rig.broker.create(rig.source)
    wait_until(lambda: rig.broker.count(rig.source) == 0, "the broker to have dropped the old log")
    rig.fill(job(n, "key") for n in range(count))


def new_ids(rig):
    return [name for name in rig.started() if not name.startswith("old")]


@pytest.mark.threaded
@pytest.mark.parametrize("count", [99, 100, 300])
def test_a_new_log_of_any_length_is_read_from_its_start(rig, count):
    rig.fill(job(f"old-{n}", "key") for n in range(100))
    worker = rig.start(defaults={}, commit_interval="500ms")
    # A commit that the library sends again could land on the new topic; docs/kafka.md has that limit.
    worker.wait_until(lambda: rig.commit()[0] == 100, "the old log to be committed")
    recreate(rig, count)
    rig.wait_until_done(worker, 100 + count)
    assert worker.stop() == 0
    assert new_ids(rig) == ids(0, count)
    assert rig.commit() == (count, "")
    assert "created anew" in str(worker.logs(level="warn"))


def test_a_worker_that_never_saw_the_topic_missing_reads_it_from_its_start(rig):
    rig.fill(job(f"old-{n}", "key") for n in range(100))
    worker = rig.start(defaults={}, commit_interval="1h", consumer={"max_in_flight": 1},
                       properties={"fetch.wait.max.ms": 10})
    rig.wait_until_done(worker, 100)
    worker.signal(signal.SIGSTOP)
    recreate(rig, 300)
    worker.signal(signal.SIGCONT)
    rig.wait_until_done(worker, 400)
    assert list(dict.fromkeys(reversed(new_ids(rig)))) == ids(0, 300)[::-1]


def test_work_on_the_old_log_is_not_committed_to_the_new_one(rig, tmp_path):
    gate = tmp_path / "gate"
    rig.fill(job(f"old-{n}", "key", **({"wait_for": str(gate)} if n == 99 else {})) for n in range(100))
    worker = rig.start(defaults={})
    worker.wait_until(lambda: rig.commit()[0] == 99, "all but the last to be committed")
    worker.signal(signal.SIGSTOP)
    recreate(rig, 300)
    wait_until(lambda: rig.commit()[0] < 0, "Kafka to delete the commit")
    gate.touch()
    worker.signal(signal.SIGTERM)
    worker.signal(signal.SIGCONT)
    assert worker.wait() == 0
    rig.run()
    assert set(new_ids(rig)) == set(ids(0, 300))
