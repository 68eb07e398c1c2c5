"""Redis: an idle worker asks little of its server, and scripts travel as their SHA-1."""

import pytest

from support import RedisClient, wait_until
from support.redis_gateway import RedisGateway
from support.redis_jobs import RedisJobs, ids, refusals


@pytest.fixture
def server(start_redis):
    return start_redis()


def test_idle_worker_backs_off_and_still_waits_in_a_blocked_read(workers, server, cleanup):
    blocks_ms = []

    def note(words):
        if b"BLOCK" in words:
            blocks_ms.append(int(words[words.index(b"BLOCK") + 1]))

    gateway = cleanup.enter_context(RedisGateway(server.port, note))
    jobs = RedisJobs(workers, f"redis://127.0.0.1:{gateway.port}", RedisClient(server.url))
    jobs.add(["before"])
    jobs.start(consumer={"exclusive": True})
    jobs.wait_until_done(["before"])
    wait_until(lambda: max(blocks_ms, default=0) >= 4000, "longer reads")
    sent, descriptions = len(gateway.passed), jobs.calls("xinfo|stream")
    wait_until(lambda: max(blocks_ms) >= 8000, "still longer reads")
    assert len(gateway.passed) - sent <= 6
    assert sum(size for _, size in gateway.passed[sent:]) < 2000
    assert jobs.calls("xinfo|stream") == descriptions

    wait_until(lambda: jobs.redis.info("clients")["blocked_clients"] == 1, "the read to block")
    jobs.add_gated(["after"])
    assert len(jobs.pending()) == 1
    wait_until(lambda: blocks_ms[-1] == 2000, "the back-off to end")


def test_idle_worker_still_claims_what_another_consumer_leaves(workers, server):
    jobs = RedisJobs(workers, server.url)
    jobs.start(connector={"claim_after": "1s"})
    wait_until(lambda: jobs.calls("evalsha") >= 3, "some runs of the group_stats script")
    jobs.redis.pipeline().xadd(jobs.source, {"id": "left"}).xreadgroup(
        jobs.group, "dead", {jobs.source: ">"}).execute()
    jobs.wait_until_done(["left"])


@pytest.mark.parametrize("refusal", ["NOSCRIPT", "NOPERM"])
def test_script_is_sent_whole_when_its_sha1_is_refused(workers, server, refusal):
    jobs = RedisJobs(workers, server.url)
    jobs.add_gated(ids(3), emit=jobs.out)
    worker = jobs.start(consumer={"exclusive": True, "trim": True}, connector={"trim": True})
    wait_until(lambda: jobs.calls("evalsha") >= 3, "scripts to go by their SHA-1")
    assert refusals(jobs.redis, refusal) == 0
    if refusal == "NOSCRIPT":
        jobs.redis.script_flush()
    else:
        jobs.redis.execute_command("ACL", "SETUSER", "default", "-evalsha")
    wait_until(lambda: refusals(jobs.redis, refusal) >= 2, "refusals")
    jobs.open_gate()
    wait_until(lambda: jobs.redis.xlen(jobs.source) == 0, "the entries to be handled and trimmed")
    assert worker.stop() == 0
    assert jobs.emitted() == ids(3) and not worker.logs(level="warn")
    assert refusal == "NOSCRIPT" or refusals(jobs.redis, refusal) <= 3  # at most once for each key
