"""tidemill_blocked, and the warning that names the key."""

import pytest

from support.observed import ANY_PORT, Port
from support.scripted import job

STUCK = {"retry": {"attempts": "unlimited", "backoff": "1h", "max_backoff": "1h"}}


def start_on_partitions(rig, partitions, **consumer):
    """Each list of messages gets a partition of its own on Kafka, and elsewhere a source."""
    arguments = []
    if rig.broker and rig.broker.kind == "kafka":
        sources = rig.broker.topic("jobs", len(partitions))
        for number, messages in enumerate(partitions):
            for message in messages:
                message.partition = number
        rig.broker.fill(sources, sum(partitions, []))
    else:
        sources = [f"{rig.source}-{number}" for number in range(len(partitions))]
        for rig.source, messages in zip(sources, partitions):
            if rig.broker:
                rig.broker.fill(rig.source, messages)
            else:
                arguments += rig.feed(messages)[:2]
        arguments += ["--key-field", "key"] if arguments else []
    return Port(rig.start(*arguments, config=ANY_PORT, consumer={"source": sources, **STUCK, **consumer}))


def assert_blocked_by(port, key):
    port.worker.wait_for_log("blocks its source")
    warnings = [line for line in port.worker.logs(level="warn") if "blocks its source" in line["message"]]
    assert {line["key"] for line in warnings} == {key}
    port.wait_for_value("tidemill_blocked", 1)


def assert_never_blocked(port):
    """The age of a message in flight shows that the worker has made several checks."""
    port.worker.wait_for_log("is ready")  # the port opens before the consumer has any metrics
    port.worker.wait_until(lambda: port.value("tidemill_oldest_in_flight_age_seconds") >= 3.5)
    assert port.value("tidemill_blocked") == 0 and "blocks its source" not in port.worker.stderr


def test_a_key_that_is_stuck_on_one_of_four_partitions_is_named(rig):
    """The other partitions keep the threads busy, and have older retries that block nothing."""
    def healthy(partition, count):
        return [job(n, f"{partition}-{n}", sleep_ms=5) for n in range(count)]

    stuck = healthy("early", 150)
    for message in healthy("late", 500):
        stuck += [job("stuck", "stuck", fail=-1), job("stuck", "stuck"), message]
    others = [[job("retry", f"retry-{p}", fail=-1), *healthy(p, 2000)] for p in range(3)]
    assert_blocked_by(start_on_partitions(rig, [stuck, *others], max_in_flight=200, concurrency=2), "stuck")


@pytest.mark.parametrize("limit", [{"max_in_flight": 50}, {"max_in_flight_bytes": 10_000}],
                         ids=["count", "bytes"])
def test_a_hot_key_that_fills_the_window_is_named_until_all_is_read(rig, limit, tmp_path):
    """Its messages are slow, so that the backlog lasts, until a file is there."""
    gate = tmp_path / "gate"
    messages = [job(n, "hot", sleep_ms=50, hurry_if=str(gate)) for n in range(600)]
    port = start_on_partitions(rig, [messages], **limit)
    assert_blocked_by(port, "hot")
    gate.touch()
    port.wait_for_value("tidemill_messages_total", len(messages), outcome="ack")
    port.wait_for_value("tidemill_blocked", 0)


def test_a_source_that_takes_all_the_bytes_blocks_another(memory_rig):
    rig = memory_rig
    rig.source = "other"
    feeds = rig.feed([job(n, f"k{n}", padding="x" * 100) for n in range(3000)])[:2]
    rig.source = "jobs"
    worker = rig.start_on([job("large", "stuck", fail=-1, padding="x" * 20_000)], *feeds, config=ANY_PORT,
                          consumer={"source": ["jobs", "other"], "max_in_flight_bytes": 10_000, **STUCK})
    assert_blocked_by(Port(worker), "stuck")


def test_a_stuck_key_blocks_nothing_once_all_is_read(rig):
    port = start_on_partitions(rig, [[job(n, "stuck", fail=-1) for n in range(4992)]])
    port.wait_for_value("tidemill_in_flight", 4992)
    assert_never_blocked(port)


def test_a_backlog_that_keeps_the_threads_busy_is_not_blocked(rig):
    messages = [job("retry", "retry", fail=-1), *(job(n, f"k{n % 20}", sleep_ms=20) for n in range(3000))]
    assert_never_blocked(start_on_partitions(rig, [messages], max_in_flight=100, concurrency=2))
