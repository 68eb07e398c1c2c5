"""The fixtures of the system tests. docs/contributing.md shows them at work."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

from support import (  # noqa: E402 (after the line above, so that its assertions explain themselves)
    BUILD, ROOT, Certificates, ClusterClient, KafkaClient, KafkaCluster, KafkaServer, Proxy, RedisClient,
    RedisServer, Workers, librdkafka)
from support.scripted import Rig  # noqa: E402

CONNECTORS_LEFT_OUT = [name.lower() for name in re.findall(
    r"^TIDEMILL_(KAFKA|REDIS):BOOL=OFF$", (BUILD / "CMakeCache.txt").read_text(), re.M)]


def pytest_addoption(parser):
    parser.addoption("--librdkafka", metavar="VERSION", help="refuse to run unless the workers load this one")


def pytest_configure(config):
    """On an older library than was meant, the tests of newer features would pass by their error branch."""
    wanted, found = config.getoption("librdkafka"), ".".join(map(str, librdkafka.VERSION))
    if wanted not in (None, found):
        raise pytest.UsageError(f"the workers of {BUILD} load librdkafka {found}, not {wanted}")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    """A test that cannot run has failed."""
    report = (yield).get_result()
    if report.skipped:
        report.outcome = "failed"


def needs(item, connector):
    """Whether the test names the connector: in its own name, its file's, a parameter, a fixture or a mark."""
    marked = [name for mark in item.iter_markers("needs") for name in mark.args]
    return any(connector in name for name in [item.nodeid, *item.fixturenames, *marked])


@pytest.hookimpl(tryfirst=True)  # before xdist reads the groups
def pytest_collection_modifyitems(config, items):
    left_out = [item for item in items if any(needs(item, connector) for connector in CONNECTORS_LEFT_OUT)]
    config.hook.pytest_deselected(items=left_out)
    items[:] = [item for item in items if item not in left_out]

    # One process runs the tests of the cluster, so that it starts once. They take long, so they go first.
    on_cluster = [item for item in items if "kafka_nodes" in item.fixturenames]
    for item in on_cluster:
        item.add_marker(pytest.mark.xdist_group("cluster"))
    items.sort(key=lambda item: item not in on_cluster)


def pytest_report_header():
    return [f"the build has no {name} connector, so its tests are left out" for name in CONNECTORS_LEFT_OUT]


def shared_server(kind, server_class, tmp_path_factory):
    if url := os.environ.get(f"TIDEMILL_TEST_{kind.upper()}_URL"):
        yield url
    elif "TIDEMILL_DEV_BROKERS" in os.environ:  # ./dev test stops it; all of pytest's processes share it
        yield subprocess.check_output([sys.executable, "-m", "brokers", kind], cwd=ROOT / "scripts",
                                      text=True).strip()
    else:
        with server_class(tmp_path_factory.mktemp("broker")) as server:
            yield server.url


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    """A server that other tests are using too: keep to unique names, and never disturb it."""
    yield from shared_server("redis", RedisServer, tmp_path_factory)


@pytest.fixture(scope="session")
def kafka_url(tmp_path_factory):
    """As redis_url."""
    yield from shared_server("kafka", KafkaServer, tmp_path_factory)


@pytest.fixture
def redis_broker(redis_url):
    with contextlib.closing(RedisClient(redis_url)) as client:
        yield client


@pytest.fixture
def kafka_broker(kafka_url):
    with contextlib.closing(KafkaClient(kafka_url)) as client:
        yield client


@pytest.fixture(scope="session")
def kafka_nodes(tmp_path_factory):
    with KafkaCluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster


@pytest.fixture
def kafka_cluster(kafka_nodes):
    """A client of three nodes, all in sync. The test has them to itself, and may leave any down or frozen."""
    with contextlib.closing(ClusterClient(kafka_nodes.start())) as client:
        client.wait_until_in_sync()
        yield client


@pytest.fixture(params=["redis", "kafka"])
def broker(request):
    """Runs the test once on each real broker."""
    return request.getfixturevalue(f"{request.param}_broker")


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def start_redis(cleanup, tmp_path):
    """Starts a server of the test's own, from RedisServer's arguments less the folder."""
    return starter(RedisServer, cleanup, tmp_path)


@pytest.fixture
def start_kafka(cleanup, tmp_path):
    """As start_redis. Each one costs some seconds of CPU."""
    return starter(KafkaServer, cleanup, tmp_path)


def starter(server_class, cleanup, tmp_path):
    def start(*arguments, **options):
        folder = Path(tempfile.mkdtemp(prefix="server-", dir=tmp_path))
        return cleanup.enter_context(server_class(folder, *arguments, **options))
    return start


@pytest.fixture
def start_proxy(cleanup):
    """Starts a Proxy in front of a loopback port."""
    return lambda *arguments, **options: cleanup.enter_context(Proxy(*arguments, **options))


@pytest.fixture
def certificates(tmp_path):
    return Certificates(tmp_path / "certificates")


@pytest.fixture
def workers(tmp_path):
    with contextlib.closing(Workers(tmp_path)) as started:
        yield started


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    subprocess.run(["cmake", "--install", BUILD, "--prefix", folder], check=True)
    return folder


@pytest.fixture
def shell(installed, tmp_path):
    """Runs a block in the test's folder, where `cc` is the build's compiler with the build's sanitizer."""
    cache = dict(re.findall(r"^(\w+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.M))
    sanitizer = {"": "", "address": "-fsanitize=address,undefined"}[cache["TIDEMILL_SANITIZE"]]
    compiler = f'cc() {{ {cache["CMAKE_C_COMPILER"]} {sanitizer} "$@"; }}\n'
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path),
                   "PKG_CONFIG_PATH": str(next(installed.rglob("pkgconfig")))}

    def run(script, status=0):
        result = subprocess.run(["sh", "-ec", compiler + script], cwd=tmp_path, env=environment,
                                capture_output=True, text=True, timeout=120)
        assert result.returncode == status, result.stderr
        return result
    return run


@pytest.fixture(params=["memory", "redis", "kafka"])
def rig(request, workers):
    """The scripted worker, once on each connector."""
    kind = request.param
    return Rig(workers, None if kind == "memory" else request.getfixturevalue(f"{kind}_broker"))


@pytest.fixture
def durable_rig(broker, workers):
    """The scripted worker, once on each broker that outlives it."""
    return Rig(workers, broker)


@pytest.fixture
def memory_rig(workers):
    return Rig(workers, None)
