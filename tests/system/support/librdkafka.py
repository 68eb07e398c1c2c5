"""What the Python client lacks, from the system's librdkafka: a mock cluster, metadata, grants."""

import contextlib
import ctypes
import re
import subprocess
import sys
from ctypes import POINTER, byref, c_char_p, c_int, c_int16, c_int32, c_int64, c_size_t, c_void_p

from .paths import BUILD
from .waiting import TIMEOUT_S


def version_in_workers():
    """Another process asks, since a second copy of the library may need another OpenSSL than this one has."""
    libraries = subprocess.check_output(["ldd", BUILD / "libtidemill.so"], text=True)
    if not (linked := re.search(r"librdkafka\S* => (/.*) \(", libraries)):
        return ()
    script = "import ctypes, sys; print(ctypes.CDLL(sys.argv[1]).rd_kafka_version())"
    number = int(subprocess.check_output([sys.executable, "-c", script, linked[1]]))
    return tuple(number.to_bytes(4, "big")[:3])


LIBRARY = ctypes.CDLL("librdkafka.so.1")
VERSION = version_in_workers()
TIMEOUT_MS = TIMEOUT_S * 1000
PRODUCER, CONSUMER = 0, 1


class Partition(ctypes.Structure):
    _fields_ = [("topic", c_char_p), ("partition", c_int32), ("offset", c_int64), ("metadata", c_void_p),
                ("metadata_size", c_size_t), ("opaque", c_void_p), ("err", c_int)]


def call(name, *arguments, returns=c_void_p):
    function = LIBRARY[f"rd_kafka_{name}"]
    function.restype = returns
    result = function(*(each.encode() if isinstance(each, str) else each for each in arguments))
    return c_void_p(result) if returns is c_void_p else result


def succeed(name, *arguments):
    code = call(name, *arguments, returns=c_int)
    assert code == 0, f"{name}: {call('err2str', code, returns=c_char_p)}"


@contextlib.contextmanager
def client(kind, properties):
    conf = call("conf_new")
    for name, value in {"log_level": "3", **properties}.items():
        succeed("conf_set", conf, name, str(value), None, c_size_t(0))
    handle = call("new", kind, conf, None, c_size_t(0))
    try:
        yield handle
    finally:
        call("destroy", handle)


@contextlib.contextmanager
def about_partition(broker, group, topic, number):
    """Gives a consumer, a list with the one partition, and that partition."""
    with client(CONSUMER, {**broker.properties, "group.id": group}) as handle:
        partitions = call("topic_partition_list_new", 1)
        partition = call("topic_partition_list_add", partitions, topic, number, returns=POINTER(Partition))
        yield handle, partitions, partition.contents
        call("topic_partition_list_destroy", partitions)


def committed(broker, group, topic, number=0):
    """(offset, metadata)"""
    with about_partition(broker, group, topic, number) as (handle, partitions, partition):
        succeed("committed", handle, partitions, TIMEOUT_MS)
        return partition.offset, ctypes.string_at(partition.metadata, partition.metadata_size).decode()


def commit(broker, group, topic, offset, metadata="", number=0):
    with about_partition(broker, group, topic, number) as (handle, partitions, partition):
        text = ctypes.create_string_buffer(metadata.encode())
        partition.offset = offset
        partition.metadata, partition.metadata_size = ctypes.addressof(text), len(metadata)
        succeed("commit", handle, partitions, 0)
        partition.metadata = None


def administer(handle, operation, request):
    replies = call("queue_new", handle)
    call(operation, handle, byref(request), c_size_t(1), None, replies)
    reply = call("queue_poll", replies, TIMEOUT_MS)
    succeed("event_error", reply)
    call("event_destroy", reply)
    call("queue_destroy", replies)


def delete_records(broker, topic, below, number=0):
    """As retention would."""
    with about_partition(broker, "unused", topic, number) as (handle, partitions, partition):
        partition.offset = below
        request = call("DeleteRecords_new", partitions)
        administer(handle, "DeleteRecords", request)
        call("DeleteRecords_destroy", request)


def allow(broker, principal, operation, kind, name):
    literal = allowed = 3
    request = call("AclBinding_new", {"topic": 2, "group": 3}[kind], name, literal, principal, "*",
                   {"read": 3, "write": 4, "describe": 8}[operation], allowed, None, c_size_t(0))
    with client(PRODUCER, broker.properties) as handle:
        administer(handle, "CreateAcls", request)
    call("AclBinding_destroy", request)


class MockCluster:
    """Brokers on loopback, in this process, that answer with errors when told to. `url` is the first."""

    PRODUCE, FETCH, OFFSET_COMMIT, JOIN_GROUP, HEARTBEAT, SYNC_GROUP = 0, 1, 8, 11, 12, 14

    def __init__(self, handle, brokers):
        self._cluster = call("mock_cluster_new", handle, brokers)
        self.addresses = call("mock_cluster_bootstraps", self._cluster, returns=c_char_p).decode().split(",")
        self.url = "kafka://" + self.addresses[0]

    @classmethod
    @contextlib.contextmanager
    def running(cls, brokers=1):
        with client(PRODUCER, {}) as handle:
            cluster = cls(handle, brokers)
            try:
                yield cluster
            finally:
                call("mock_cluster_destroy", cluster._cluster)

    def create(self, topic, partitions=1):
        succeed("mock_topic_create", self._cluster, topic, partitions, 1)

    def fail(self, request, *errors):
        """The next requests of this kind get these errors, one each; 0 lets one pass."""
        call("mock_push_request_errors_array", self._cluster, c_int16(request), c_size_t(len(errors)),
             (c_int * len(errors))(*errors))

    def delay(self, milliseconds):
        """Every answer of the first broker takes this long."""
        succeed("mock_broker_set_rtt", self._cluster, 1, milliseconds)

    def lose_coordinator(self, group, broker):
        """Makes the broker, counted from 1, the group's coordinator, and has it refuse connections."""
        succeed("mock_coordinator_set", self._cluster, "group", group, broker)
        succeed("mock_broker_set_down", self._cluster, broker)

    def lead(self, topic, partition, broker):
        """Makes the broker, counted from 1, the partition's leader; -1 leaves it without one."""
        succeed("mock_partition_set_leader", self._cluster, topic, partition, broker)

    def recover(self, request):
        call("mock_clear_request_errors", self._cluster, c_int16(request))
