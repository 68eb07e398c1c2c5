"""Redis: a request that is too large for the server is split or refused, and holds up no other."""

import pytest

from support import wait_until
from support.redis_gateway import CLOSE, RedisGateway
from support.redis_jobs import RedisJobs, first_copies, ids


@pytest.fixture
def jobs(workers, start_redis):
    server = start_redis("--appendonly", "no")
    jobs = RedisJobs(workers, server.url)
    jobs.server = server
    return jobs


@pytest.fixture
def behind(jobs, cleanup):
    """Puts a RedisGateway between the worker and its server."""
    def start(*arguments, **options):
        gateway = cleanup.enter_context(RedisGateway(jobs.server.port, *arguments, **options))
        jobs.url = f"redis://127.0.0.1:{gateway.port}"
        return gateway
    return start


def finish_at_once(jobs, count):
    """Lets the acknowledgements of that many entries gather."""
    jobs.add_gated(ids(count))
    worker = jobs.start(connector={"reply_timeout": "1m", "claim_after": "1h"})
    jobs.wait_until_pending(count)
    worker.wait_until(jobs.started, "the first handler")
    with jobs.server.frozen():
        jobs.open_gate()
        wait_until(lambda: jobs.log.read_text().count('"end"') == count, "the handlers")
    jobs.wait_until_pending(0)
    assert jobs.started() == ids(count)


def test_no_request_has_more_arguments_than_elasticache_serverless_takes(jobs, behind):
    gateway = behind(lambda words: "ERR too many arguments" if len(words) > 3999 else None)
    finish_at_once(jobs, 6000)
    assert gateway.refused == []


@pytest.mark.parametrize("verdict", ["ERR too many arguments", CLOSE], ids=["error", "close"])
def test_acknowledgements_are_split_for_a_server_with_a_lower_limit(jobs, behind, verdict):
    gateway = behind(lambda words: verdict if len(words) > 100 else None)
    finish_at_once(jobs, 500)
    assert "XACK" in gateway.refused


def test_renewals_are_split_too(jobs, behind):
    gateway = behind(lambda words: "ERR too many arguments" if len(words) > 100 else None)
    jobs.add_gated(ids(300))
    worker = jobs.start(connector={"claim_after": "5s"})
    wait_until(lambda: jobs.calls("xclaim") >= 300, "every entry to be renewed")
    assert gateway.refused and not worker.logs(level="warn")


def test_read_that_asks_for_too_many_entries_is_split(jobs, behind):
    def policy(words):
        if words[0] == b"XREADGROUP" and b"COUNT" in words and int(words[words.index(b"COUNT") + 1]) > 100:
            return "ERR XReadGroup is cancelled"

    gateway = behind(policy)
    jobs.add(ids(1000))
    assert jobs.start("--until-idle").wait() == 0
    assert jobs.started() == ids(1000) and gateway.refused


def test_entries_of_a_reply_that_is_too_large_are_fetched_in_parts_and_in_order(jobs, behind):
    gateway = behind(max_reply=50000)
    jobs.add(ids(200), padding="x" * 5000)
    assert jobs.start("--until-idle", connector={"claim_after": "1h"}).wait() == 0
    assert jobs.started() == ids(200) and gateway.refused


def assert_only_the_large_emit_is_refused(jobs, size, cause):
    other = f"{jobs.out}.other"
    jobs.add(ids(100), emit=jobs.out)
    jobs.add(["large"], emit=jobs.out, emit_size=size)
    jobs.add(["fits"], emit=other, emit_size=size // 4)
    jobs.add(ids(100, first=100), emit=jobs.out)
    assert jobs.start("--until-idle").wait() == 0
    assert first_copies(jobs.emitted()) == ids(200)
    assert {len(message.payload) for message in jobs.client.read(other)} == {size // 4}
    [letter] = jobs.client.read(jobs.dead_letters)
    assert letter.json()["id"] == "large" and letter.headers["tidemill-error-kind"] == "emit.refused"
    assert cause in letter.headers["tidemill-error"]


def test_emit_above_the_query_buffer_limit_becomes_a_dead_letter(jobs):
    jobs.redis.config_set("client-query-buffer-limit", "2mb")
    assert_only_the_large_emit_is_refused(jobs, 3000000, "client-query-buffer-limit")


def test_emit_above_a_services_request_size_becomes_a_dead_letter(jobs, behind):
    behind(lambda words: "ERR max request size exceeded" if sum(map(len, words)) > 100000 else None)
    assert_only_the_large_emit_is_refused(jobs, 200000, "max request size exceeded")


def test_large_emit_survives_connections_that_break_for_other_reasons(jobs, behind):
    gateway = behind(lambda words: CLOSE if words[0] == b"XADD" and len(gateway.refused) < 3 else None)
    jobs.add(["large"], emit=jobs.out, emit_size=3000000)
    assert jobs.start("--until-idle").wait() == 0
    assert (jobs.client.count(jobs.out), jobs.client.count(jobs.dead_letters)) == (1, 0)


@pytest.mark.parametrize("excess", ["bytes", "fields"])
def test_dead_letter_that_is_too_large_waits_alone_and_names_the_limit(jobs, behind, excess):
    fields = {f"h{number}": "" for number in range(2000)} if excess == "fields" else {"h": "x" * 3000000}
    jobs.redis.xadd(jobs.source, {"payload": '{"id":"large","reject":true}', **fields})
    jobs.add(["small"], reject=True)
    if excess == "fields":
        gateway = behind(lambda words: "ERR too many arguments" if len(words) > 3999 else None)
    else:
        jobs.redis.config_set("client-query-buffer-limit", "2mb")
    worker = jobs.start(consumer={"concurrency": 1})
    worker.wait_for_log("client-query-buffer-limit or request limit")
    jobs.wait_until_pending(1)
    assert jobs.emitted(jobs.dead_letters) == ["small"]

    if excess == "fields":
        gateway.policy = lambda words: None
    else:
        jobs.redis.config_set("client-query-buffer-limit", "1gb")
    jobs.wait_until_pending(0)
    assert jobs.emitted(jobs.dead_letters) == ["small", "large"]


def test_check_passes_where_a_script_needs_a_key(jobs, behind, workers):
    refusal = "ERR Lua scripts without any input keys are not supported."
    gateway = behind(lambda words: refusal if words[0] == b"EVAL" and words[2] == b"0" else None)
    workers.run("scripted", "check", "--connect",
                config={"connectors": {"default": {"url": jobs.url}, "other": {"url": jobs.url}}})
    assert gateway.refused
