"""Errors that a real broker cannot be made to give, from librdkafka's mock cluster."""

import contextlib
import socket
import struct

import pytest
from confluent_kafka import KafkaError

from support import KafkaClient, Message, librdkafka
from support.kafka import STUCK, KafkaRig, ids, ready
from support.librdkafka import MockCluster
from support.scripted import job

INVALID_DIFFERENT_RECORD = -138
INIT_PRODUCER_ID = 22


@pytest.fixture
def cluster():
    with MockCluster.running() as running:
        yield running


@pytest.fixture
def rig(workers, cluster):
    cluster.create("jobs")
    cluster.create("out")
    with contextlib.closing(KafkaClient(cluster.url)) as broker:
        yield KafkaRig(workers, broker, source="jobs")


def first_copies(rig):
    return list(dict.fromkeys(message.json()["id"] for message in rig.broker.read("out")))


@pytest.mark.parametrize("error", [KafkaError.COORDINATOR_LOAD_IN_PROGRESS, KafkaError.UNKNOWN])
def test_a_refused_commit_gets_through_without_further_traffic(cluster, rig, error):
    cluster.fail(cluster.OFFSET_COMMIT, *[error] * 10_000)
    rig.fill(job(n) for n in range(10))
    worker = rig.start()
    rig.wait_until_done(worker, 10)
    worker.wait_for_log("it will be sent again")
    rig.fill([job("meanwhile")])
    rig.wait_until_done(worker, 11)

    cluster.recover(cluster.OFFSET_COMMIT)
    worker.wait_until(lambda: rig.commit() == (11, ""), "the commit")
    assert worker.stop() == 0


def test_a_broker_with_less_room_for_metadata_still_gets_its_commit(cluster, rig):
    cluster.fail(cluster.OFFSET_COMMIT, *[KafkaError.OFFSET_METADATA_TOO_LARGE] * 7)
    rig.fill(job(n, "stuck", fail=-1) if n % 2 else job(n) for n in range(600))
    worker = rig.start(consumer=STUCK)
    rig.wait_until_done(worker, 300)
    assert worker.stop() == 0
    offset, metadata = rig.commit()
    assert (offset, len(metadata)) == (1, 4096 // 2**7)
    assert "the highest will be handled again" in worker.stderr


def test_a_purge_says_so_when_what_it_dealt_with_outgrows_the_metadata(cluster, rig):
    cluster.create(rig.dead_letters)
    cluster.fail(cluster.OFFSET_COMMIT, *[KafkaError.OFFSET_METADATA_TOO_LARGE] * 8)
    rig.broker.fill(rig.dead_letters, (job(n, "odd" if n % 2 else "even") for n in range(100)))
    purge = rig.command("dlq", "purge", "jobs", "--key", "odd", "--yes", status=1)
    assert "too scattered to fit" in purge.stderr


@pytest.mark.threaded
@pytest.mark.parametrize("error", [KafkaError.NOT_ENOUGH_REPLICAS, KafkaError.UNKNOWN])
def test_a_failed_request_loses_nothing_and_lets_nothing_overtake(cluster, rig, error):
    """The library retries the first kind of error by itself, and gives up on the second."""
    rig.fill(job(n, "key", emit="out") for n in range(100))
    cluster.fail(cluster.PRODUCE, 0, 0, error)
    worker = rig.start(properties={"batch.num.messages": 5, "max.in.flight": 1})
    worker.wait_until(lambda: rig.commit() == (100, ""), "all to be confirmed")
    assert first_copies(rig) == ids(0, 100)
    assert worker.stop() == 0


def test_a_topic_that_confirms_nothing_is_named_and_its_message_waits(cluster, rig):
    rig.fill([job("first", emit="out")])
    cluster.fail(cluster.PRODUCE, *[KafkaError.NOT_ENOUGH_REPLICAS] * 10_000)
    worker = rig.start()
    worker.wait_for_log("Kafka confirms nothing")
    assert rig.commit()[0] <= 0
    cluster.recover(cluster.PRODUCE)
    worker.wait_until(lambda: rig.commit() == (1, ""), "the commit")
    assert first_copies(rig) == ["first"]


@pytest.mark.threaded
def test_a_producer_is_replaced_after_each_fatal_error_and_nothing_is_lost_or_reordered(cluster, rig):
    """The second error also stops the producer that sends the failed record alone."""
    fatal = KafkaError.OUT_OF_ORDER_SEQUENCE_NUMBER
    rig.fill(job(n, "key", emit="out") for n in range(100))
    cluster.fail(cluster.PRODUCE, 0, 0, fatal, fatal, 0, 0, 0, fatal)
    worker = rig.start(properties={"batch.num.messages": 5, "max.in.flight": 1})
    worker.wait_until(lambda: rig.commit() == (100, ""), "all to be confirmed")
    assert first_copies(rig) == ids(0, 100)
    assert rig.started() == ids(0, 100)
    assert worker.stop() == 0
    assert "replacing the producer" in worker.stderr


def test_a_broker_without_idempotent_producers_ends_the_worker_and_nothing_is_acknowledged(cluster, rig):
    rig.fill([job("first", emit="out")])
    cluster.fail(INIT_PRODUCER_ID, *[KafkaError._UNSUPPORTED_FEATURE] * 10)
    worker = rig.start(config={"shutdown_timeout": "1h"})
    assert worker.wait() == 1
    assert "cannot go on" in worker.stderr
    assert rig.commit()[0] <= 0


def test_a_drain_that_cannot_commit_fails_and_says_so(cluster, rig):
    worker = rig.start(config={"shutdown_timeout": "2s"})
    ready(worker)
    cluster.fail(cluster.OFFSET_COMMIT, *[KafkaError.COORDINATOR_LOAD_IN_PROGRESS] * 10_000)
    rig.fill([job("first")])
    rig.wait_until_done(worker, 1)
    assert worker.stop() == 1
    assert "could not be committed" in worker.stderr


def test_records_that_fail_for_a_neighbour_are_all_tried_alone(cluster, rig):
    rig.fill(job(n, "key", emit="out") for n in range(20))
    cluster.fail(cluster.PRODUCE, 0, INVALID_DIFFERENT_RECORD)
    worker = rig.run()
    assert "sending its records one at a time" in worker.stderr
    assert first_copies(rig) == ids(0, 20)


def test_an_advertised_address_that_is_out_of_reach_is_named(workers):
    with MockCluster.running(brokers=2) as cluster, contextlib.closing(KafkaClient(cluster.url)) as broker:
        cluster.create("jobs")
        rig = KafkaRig(workers, broker, source="jobs")
        cluster.lose_coordinator(rig.group, 2)
        worker = rig.start()
        worker.wait_for_log(cluster.addresses[1])
        assert "advertised.listeners" in worker.stderr
        ready(worker, 503)


def append_damaged_batch(cluster, topic, codec):
    """One empty record with a checksum of zero and that codec, in a bare Produce request of version 3."""
    record = bytes([12, 0, 0, 0, 1, 1, 0])
    body = struct.pack(">ibIhiqqqhii", 0, 2, 0, codec, 0, 0, 0, -1, -1, -1, 1) + record
    batch = struct.pack(">qi", 0, len(body)) + body
    request = (struct.pack(">hhihhhiih", cluster.PRODUCE, 3, 1, -1, -1, 1, 1000, 1, len(topic))
               + topic.encode() + struct.pack(">iii", 1, 0, len(batch)) + batch)
    host, port = cluster.addresses[0].split(":")
    with socket.create_connection((host, int(port))) as connection:
        connection.sendall(struct.pack(">i", len(request)) + request)
        assert connection.recv(1)


@pytest.mark.parametrize("codec", range(5), ids=["checksum", "gzip", "snappy", "lz4", "zstd"])
def test_nothing_is_committed_past_a_damaged_batch(cluster, rig, codec):
    rig.fill([job("before")])
    append_damaged_batch(cluster, "jobs", codec)
    rig.fill([job("after")])
    worker = rig.start("--until-idle", properties={"check.crcs": "false" if codec else "true"})
    assert worker.wait() == 1
    assert "jobs [0] cannot be read at offset 1" in worker.stderr
    assert rig.commit()[0] <= 1


def test_a_batch_that_the_broker_cannot_serve_is_named(cluster, rig):
    rig.fill([job("first")])
    cluster.fail(cluster.FETCH, *[KafkaError.UNSUPPORTED_COMPRESSION_TYPE] * 1000)
    worker = rig.start()
    assert worker.wait() == 1
    assert "jobs [0] cannot be read at offset 0" in worker.stderr


@pytest.mark.parametrize("committed", [(0, 1), (0,)], ids=["all committed", "the leaderless one not"])
def test_a_partition_without_a_leader_holds_up_no_other(cluster, rig, committed):
    cluster.create("pair", 2)
    rig.source = "pair"
    rig.fill([Message(job("healthy").payload, partition=0)])
    for number in committed:
        librdkafka.commit(rig.broker, rig.group, "pair", 0, number=number)
    cluster.lead("pair", 1, -1)
    rig.wait_until_done(rig.start(consumer={"start": "latest"}), 1)


def test_a_drain_that_a_rebalance_outlasts_blames_the_rebalance(cluster, rig):
    rig.fill([job("first")])
    worker = rig.start(properties={"debug": "cgrp"}, commit_interval="1h",
                       config={"shutdown_timeout": "1s", "log": {"level": "debug"}})
    rig.wait_until_done(worker, 1)
    cluster.fail(cluster.JOIN_GROUP, *[KafkaError.COORDINATOR_LOAD_IN_PROGRESS] * 10_000)
    cluster.fail(cluster.HEARTBEAT, KafkaError.REBALANCE_IN_PROGRESS)
    worker.wait_for_log("Coordinator load in progress")
    assert worker.stop() == 1
    assert "will be handled again: the group was still rebalancing" in worker.stderr


def test_a_worker_stops_cleanly_between_its_first_join_and_its_first_assignment(cluster, rig):
    """Before 2.3 the library aborts if it is destroyed then. A worker that was refused waits for nothing."""
    cluster.fail(cluster.JOIN_GROUP, KafkaError.GROUP_MAX_SIZE_REACHED)
    cluster.delay(300)
    worker = rig.start(properties={"debug": "cgrp"}, config={"log": {"level": "debug"}})
    worker.wait_for_log("wait-join -> wait-metadata")
    assert worker.stop() == 0


def test_a_worker_that_is_fenced_before_its_first_assignment_exits_1(cluster, rig):
    cluster.fail(cluster.SYNC_GROUP, KafkaError.FENCED_INSTANCE_ID)
    worker = rig.start(properties={"group.instance.id": "a"})
    assert worker.wait() == 1
    assert "a group.instance.id of its own" in worker.stderr
