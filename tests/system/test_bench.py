"""The benchmark harness gives figures only to a contender that did its job, and judges them rightly."""

import sys

import pytest
from support import ROOT

sys.path.insert(0, str(ROOT / "bench"))

from harness import callgrind, trial  # noqa: E402
from harness.backlogs import Redis  # noqa: E402
from harness.contenders import Contender  # noqa: E402
from harness.job import Backlog, BenchError  # noqa: E402
from harness.results import Series  # noqa: E402
from harness.targets import Target  # noqa: E402

# Reads ten orders, acknowledges the first argv[1], and reports the count and checksum that it is told to.
CONTENDER = """
import os, signal, sys, redis
source, group = os.environ["BENCH_SOURCE"], os.environ["BENCH_GROUP"]
client = redis.Redis(os.environ["BENCH_HOST"], int(os.environ["BENCH_PORT"]))
client.xgroup_create(source, group, "0")
[[_, entries]] = client.xreadgroup(group, "test", {source: ">"})
client.xack(source, group, *[id for id, _ in entries[:int(sys.argv[1])]])
print("@first 1 1 0 0")
print("@warm 2 3 1000000000 5000")
print(f"@done {sys.argv[2]} {sys.argv[3]} 3000000000 29000", flush=True)
signal.pause()
"""


@pytest.fixture
def run_trial(tmp_path, monkeypatch):
    broker = Redis(tmp_path)

    def publish(source, numbers, keys):
        for number in numbers:
            broker._client.xadd(source, {"payload": number})

    def run(acknowledged=10, count=10, checksum=55):
        command = [sys.executable, "-c", CONTENDER, str(acknowledged), str(count), str(checksum)]
        case = trial.Case("scripted", Contender("scripted", lambda: list(command)), Backlog("redis", 10))
        return trial.Trial(case, broker, []).run()

    monkeypatch.setattr(broker, "publish", publish)
    monkeypatch.setattr("os.sync", lambda: None)
    monkeypatch.setattr(trial, "SETTLE_TIMEOUT_S", 0)
    with broker.server:
        yield run


def test_figures_leave_out_the_warm_up(run_trial):
    figures = run_trial()
    assert (figures["per_second"], figures["cpu_us"]) == (4, 3)


@pytest.mark.parametrize("fault, cause", [
    ({"count": 11}, "handled 11 messages"),
    ({"checksum": 54}, "with the checksum 54"),
    ({"acknowledged": 7}, "left 3 messages unacknowledged"),
])
def test_a_contender_that_mishandles_a_message_fails(run_trial, fault, cause):
    with pytest.raises(BenchError, match=cause):
        run_trial(**fault)


def series(per_second, cpu_us):
    return Series(10, {"per_second": per_second, "cpu_us": cpu_us})


def test_a_ratio_is_taken_between_medians_against_the_fastest_peer():
    results = {"tidemill": series([90], [1, 2, 30]), "slow": series([10], [100]), "fast": series([20], [4])}
    verdict = Target("cpu_us", against=("slow", "fast"), most=1 / 3).judge(results)
    assert (verdict.value, verdict.met) == (0.5, False)


def test_a_target_is_not_met_while_a_peer_has_failed():
    results = {"tidemill": series([90], [1]), "slow": series([10], [9]), "fast": series([20], [4])}
    target = Target("per_second", against=("slow", "fast"), least=2)
    assert target.judge(results).met
    results["fast"].fail("lost a message")
    assert not target.judge(results).met


def test_work_in_the_c_library_counts_for_its_caller_and_reading_the_clock_is_no_system_call():
    profile = """ob=/lib/libtidemill.so
        fl=/src/worker/pipeline/context.c
        fn=run
        10 100
        cob=/lib/libc.so.6
        cfn=malloc
        calls=2 1
        11 40
        fl=/src/worker/serializers/json.c
        fn=decode
        20 500
        cob=/lib/libc.so.6
        cfn=malloc
        calls=3 1
        21 60
        ob=/lib/libc.so.6
        fl=???
        fn=malloc
        0 100 1
        fn=clock_gettime@@GLIBC_2.17
        0 0 3"""
    counts = callgrind.attribute(line.strip() for line in profile.splitlines())
    assert counts == {"instructions": 140, "decoding_instructions": 560, "client_instructions": 0,
                      "mallocs": 2, "all_mallocs": 5, "system_calls": 1}
