"""The fixtures do what the other tests rely on: a fault that is not inflicted would prove nothing."""

import contextlib
import subprocess

import confluent_kafka
import pytest
import redis

from support import Certificates, KafkaClient, Message, RedisClient, librdkafka, wait_until


def test_outside_client_reads_back_what_it_wrote(broker):
    topic = broker.topic(partitions=3)
    assert broker.read(topic) == []
    broker.fill(topic, [Message({"n": 1}, "a", {"colour": "red"}), Message(b"\xff\x00", "a")])

    assert broker.wait_for(topic, 2) == [
        Message(b'{"n": 1}', b"a", {"colour": "red"}), Message(b"\xff\x00", b"a")]
    assert broker.unacknowledged(topic, broker.unique()) == 2
    assert broker.read(broker.unique("missing")) == []


def test_redis_entry_is_unacknowledged_until_its_xack(redis_broker):
    topic = redis_broker.topic()
    redis_broker.fill(topic, ["a", "b", "c"])
    redis_broker.redis.xgroup_create(topic, "group", "0")
    redis_broker.redis.xreadgroup("group", "reader", {topic: ">"}, count=2)
    redis_broker.redis.xack(topic, "group", redis_broker.read(topic)[0].id)

    assert redis_broker.pending(topic, "group") == 1
    assert redis_broker.unacknowledged(topic, "group") == 2


def test_kafka_offset_is_unacknowledged_until_it_is_committed(kafka_broker, cleanup):
    topic, group = kafka_broker.topic(), kafka_broker.unique()
    kafka_broker.fill(topic, ["a", "b", "c"])
    consumer = confluent_kafka.Consumer({"group.id": group, **kafka_broker.properties})
    cleanup.callback(consumer.close)
    consumer.committed([confluent_kafka.TopicPartition(topic, 0)], 60)  # waits for the coordinator
    consumer.commit(offsets=[confluent_kafka.TopicPartition(topic, 0, 1)], asynchronous=False)

    assert kafka_broker.committed(topic, group) == {0: 1}
    assert kafka_broker.unacknowledged(topic, group) == 2


@pytest.mark.parametrize("kind, client_class", [("redis", RedisClient), ("kafka", KafkaClient)])
def test_server_keeps_its_data_through_a_kill(request, kind, client_class):
    server = request.getfixturevalue(f"start_{kind}")()
    with contextlib.closing(client_class(server.url)) as client:
        client.create("kept")
        client.fill("kept", ["a"])
    server.kill()
    server.start()
    with contextlib.closing(client_class(server.url)) as client:
        assert client.wait_for("kept", 1) == [Message(b"a")]


@pytest.mark.cluster_stage
def test_cluster_replaces_a_frozen_leader_and_takes_it_back(kafka_cluster):
    topic, group = kafka_cluster.topic(), kafka_cluster.unique()
    kafka_cluster.fill(topic, ["a"])
    librdkafka.commit(kafka_cluster, group, topic, 1)
    coordinator = kafka_cluster.admin.list_groups(group, 60)[0].broker.id
    assert kafka_cluster.coordinator(group) is kafka_cluster.nodes[coordinator]

    leader = kafka_cluster.leader(topic)
    leader.freeze()
    wait_until(lambda: kafka_cluster.leader(topic) is not leader, "another leader")
    kafka_cluster.fill(topic, ["b"])
    assert kafka_cluster.read(topic) == [Message(b"a"), Message(b"b")]
    assert len(kafka_cluster.in_sync(topic)) == 2

    leader.thaw()
    kafka_cluster.wait_until_in_sync()
    assert leader in kafka_cluster.in_sync(topic)


def test_frozen_server_answers_nothing(start_redis):
    server = start_redis()
    with server.frozen(), pytest.raises(redis.TimeoutError):
        redis.Redis(port=server.port, socket_timeout=0.2).ping()
    assert redis.Redis(port=server.port).ping()


def test_proxy_loses_a_reply_and_refuses_until_restored(start_redis, start_proxy):
    server = start_redis()
    proxy = start_proxy(server.port)
    connection = redis.Connection("127.0.0.1", proxy.port, socket_timeout=60)
    connection.connect()  # newer clients greet the server, and wait for its reply
    proxy.hold(requests=False)
    connection.send_command("SET", "arrived", "yes")
    wait_until(lambda: redis.Redis(port=server.port).get("arrived"))
    proxy.cut()
    with pytest.raises(redis.ConnectionError):
        connection.read_response()

    proxy.refuse()
    with pytest.raises(redis.ConnectionError, match="refused"):
        redis.Redis("127.0.0.1", proxy.port).ping()
    proxy.restore()
    assert redis.Redis("127.0.0.1", proxy.port).ping()


def test_certificate_is_trusted_by_its_own_authority_alone(certificates, tmp_path):
    def is_trusted(authority):
        command = ["openssl", "verify", "-verify_ip", "127.0.0.1", "-CAfile", authority.ca]
        return subprocess.run([*command, server.certificate], capture_output=True).returncode == 0

    server = certificates.issue("server")
    assert is_trusted(certificates)
    assert not is_trusted(Certificates(tmp_path / "other"))


@pytest.mark.parametrize("sanitizer, body", [
    ("address", "char *volatile p = malloc(1); free(p); return *p;"),
    ("undefined", "volatile int n = 2147483647; n++; return 0;"),
], ids=["address", "undefined"])
def test_sanitizer_report_fails_the_test_whatever_the_status(workers, tmp_path, sanitizer, body):
    program = tmp_path / "faulty"
    subprocess.run(["gcc", f"-fsanitize={sanitizer}", "-xc", "-", "-o", program], check=True, text=True,
                   input=f"#include <stdlib.h>\nint main(void) {{ {body} }}")
    with pytest.raises(AssertionError, match="a sanitizer reported"):
        workers.run(program, status=None)
    workers.started.clear()


def test_failed_assertion_fails_the_test_even_of_a_worker_that_should_crash(workers, tmp_path):
    program = tmp_path / "faulty"
    subprocess.run(["gcc", "-xc", "-", "-o", program], check=True, text=True,
                   input="#include <assert.h>\nint main(int argc, char **argv) { assert(argc == 2); }")
    with pytest.raises(AssertionError, match="an assertion failed"):
        workers.run(program, status=None, crashes=True)
    workers.started.clear()
