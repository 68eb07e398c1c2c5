"""Deduplication with real threads, brokers and stores."""

import signal

import pytest

from support import Message, RedisClient
from support.scripted import Scripted, job

DEBUG = "--set=log.level=debug"
PUT_OFF = "deduplication.pending"


def copy(name, message_id, key=None, **script):
    return Message(job(name, **script).payload, key, {"message-id": message_id})


def consumer(**deduplicate):
    """With one attempt, so that a wait which spent one would make a dead letter."""
    return {"concurrency": 4, "retry": {"attempts": 1}, "deduplicate": {"by": "id", **deduplicate}}


def with_store(url, **options):
    return {"consumer": consumer(store="cache", **options),
            "config": {"connectors": {"cache": {"url": url, "reply_timeout": "1s"}}}}


def marks(client, scripted):
    return client.redis.keys(f"tidemill:seen:{scripted.group}:jobs:*")


@pytest.fixture
def scripted(workers, broker):
    return Scripted(workers, broker.url, broker.topic(), broker.unique("group"))


@pytest.fixture
def on_redis(workers, redis_broker):
    return Scripted(workers, redis_broker.url, redis_broker.topic(), redis_broker.unique("group"))


@pytest.mark.threaded
@pytest.mark.parametrize("env", [{}, {"SCRIPTED_BATCH": 1}], ids=["one by one", "in batches"])
def test_copies_that_arrive_together_run_once(scripted, broker, redis_url, env):
    out = broker.topic()
    broker.fill(scripted.source, [copy(number // 3, str(number // 3), emit=out) for number in range(600)])
    assert scripted.start("--until-idle", env=env, **with_store(redis_url)).wait() == 0
    assert sorted(map(int, scripted.started())) == list(range(200))
    assert (broker.count(out), broker.count(scripted.dead_letters)) == (200, 0)
    assert broker.unacknowledged(scripted.source, scripted.group) == 0


@pytest.mark.threaded
def test_by_key_in_process_and_a_connector_without_a_store_only_warns(workers):
    scripted = Scripted(workers)
    feed = scripted.feed([job(number, f"k{number % 10}", emit="out") for number in range(100)])
    worker = scripted.start("--until-idle", *feed, consumer=consumer(by="key", store="default"))
    assert worker.wait() == 0
    assert sorted(map(int, scripted.started())) == list(range(10))
    assert len(worker.output()) == 10 and "has no store" in worker.stderr


@pytest.mark.parametrize("first_fails", [False, True])
def test_duplicate_waits_for_the_first_and_holds_no_thread(scripted, broker, tmp_path, first_fails):
    gate = tmp_path / "gate"
    broker.fill(scripted.source, [copy("first", "x", wait_for=str(gate), reject=first_fails)])
    worker = scripted.start("--until-idle", consumer=consumer())
    worker.wait_until(scripted.started)
    broker.fill(scripted.source, [copy("again", "x")] * 10 + [copy("other", "y")])
    worker.wait_until(lambda: scripted.done() == ["other"])
    gate.touch()
    assert worker.wait() == 0
    assert scripted.done() == ["other", "again" if first_fails else "first"]
    assert broker.count(scripted.dead_letters) == first_fails


def test_message_is_not_marked_until_its_emit_is_confirmed(scripted, broker, redis_broker):
    out = redis_broker.unique()
    redis_broker.redis.set(out, "not a stream, so the emit waits")
    broker.fill(scripted.source, [copy("m", "x", emit=out, connector="cache")] * 2)
    options = {**with_store(redis_broker.url), "connector": {"properties": {"group.instance.id": "one"}}}
    worker = scripted.start(DEBUG, **options)
    worker.wait_until(lambda: scripted.done() and worker.stderr.count(PUT_OFF) > 8)
    worker.kill()
    assert marks(redis_broker, scripted) == []
    assert broker.unacknowledged(scripted.source, scripted.group) == 2

    redis_broker.redis.delete(out)
    assert scripted.start("--until-idle", **options).wait() == 0
    assert (scripted.done(), redis_broker.count(out), len(marks(redis_broker, scripted))) == (["m", "m"], 1,
                                                                                              1)


def test_refused_emit_leaves_no_mark(workers, kafka_broker):
    scripted = Scripted(workers, kafka_broker.url, kafka_broker.topic(), kafka_broker.unique("group"))
    kafka_broker.fill(scripted.source, [copy(1, "x", "k", emit="not a legal name"), copy(2, "x", "k")])
    assert scripted.start("--until-idle", consumer=consumer()).wait() == 0
    assert (scripted.done(), kafka_broker.count(scripted.dead_letters)) == (["1", "2"], 1)


def test_store_remembers_across_workers_for_the_window(on_redis, redis_broker):
    for name in "first", "again":
        redis_broker.fill(on_redis.source, [copy(name, "x")])
        assert on_redis.start("--until-idle", **with_store(redis_broker.url, window="10m")).wait() == 0
    assert on_redis.done() == ["first"]
    mark, = marks(redis_broker, on_redis)
    assert 0 < redis_broker.redis.ttl(mark) <= 600
    assert mark.endswith(b":29de436eb60a80901f4b0c0305ee1a42"), "other releases would not find this mark"


@pytest.mark.threaded
def test_messages_wait_for_a_store_that_is_down(on_redis, redis_broker, start_redis):
    store = start_redis()
    store.kill()
    redis_broker.fill(on_redis.source, [copy(number, str(number)) for number in range(20)])
    worker = on_redis.start("--until-idle", DEBUG, **with_store(store.url))
    worker.wait_until(lambda: worker.stderr.count("deduplication.store") > 20)
    assert on_redis.started() == [] and "the deduplication store is down" in worker.stderr
    store.start()
    assert worker.wait() == 0
    assert (len(on_redis.done()), redis_broker.count(on_redis.dead_letters)) == (20, 0)


def test_messages_may_run_without_the_store_which_is_told_later(on_redis, redis_broker, start_redis, cleanup):
    store = start_redis()
    redis_broker.fill(on_redis.source, [copy(number % 20, str(number % 20)) for number in range(40)])
    with store.frozen():
        worker = on_redis.start(**with_store(store.url, when_store_is_down="handle"))
        redis_broker.wait_until_acknowledged(on_redis.source, on_redis.group)
        worker.wait_for_log("cannot write to the deduplication store")
    client = RedisClient(store.url)
    cleanup.callback(client.close)
    worker.wait_until(lambda: len(marks(client, on_redis)) == 20)
    assert len(on_redis.done()) == 20

    store.kill()
    redis_broker.fill(on_redis.source, [copy("last", "last")])
    redis_broker.wait_until_acknowledged(on_redis.source, on_redis.group)
    assert worker.stop() == 0 and "was not told of 1 finished" in worker.stderr


def test_message_that_was_handed_back_does_not_wait_for_itself(workers, redis_broker):
    """A lost lease hands back a message whose emit still waits; the same worker then gets it again."""
    scripted = Scripted(workers, redis_broker.url, redis_broker.topic(), redis_broker.unique("group"))
    out = redis_broker.unique()
    redis_broker.redis.set(out, "not a stream, so the emit waits")
    redis_broker.fill(scripted.source, [copy("m", "x", emit=out)])
    options = {"consumer": {**consumer(), "exclusive": True}, "connector": {"claim_after": "2s"}}
    worker = scripted.start(**options)
    worker.wait_until(scripted.done)
    worker.signal(signal.SIGSTOP)
    rival = scripted.start(**options)
    rival.wait_until(lambda: scripted.done(pid=rival.pid))
    rival.kill()
    worker.signal(signal.SIGCONT)
    worker.wait_until(lambda: len(scripted.done(pid=worker.pid)) > 1, "a second run")
    redis_broker.redis.delete(out)
    redis_broker.wait_until_acknowledged(scripted.source, scripted.group)


def test_store_of_a_consumer_whose_provider_is_switched_off_is_ignored(on_redis, redis_url):
    worker = on_redis.start("--until-idle", "--set=providers.scripted.enabled=false", **with_store(redis_url))
    assert worker.wait() == 0
