"""One round: fill the broker, start the workers, and deal a fault each time they get a slice further."""

import contextlib
import random
import signal
import time
from collections import Counter, namedtuple

from support import (ClusterClient, KafkaClient, KafkaCluster, KafkaServer, RedisClient, RedisServer, Workers,
                     wait_until)

from .audit import audit
from .causes import Fault, causes_of_repeats, repeats_by_cause
from .steps import read_record, record_length, step_message, step_of

WORKERS, PARTITIONS, KEYS, GROUP = 3, 4, 1000, "chaos"
PATIENCE_S = 300
SIGNALS = {"kill": signal.SIGKILL, "stop": signal.SIGTERM, "freeze": signal.SIGSTOP}

# `repeats` splits the verdict's duplicates by kind of fault.
Result = namedtuple("Result", "verdict repeats")


class Round:
    """A subclass has server_class, client_class and connector()."""

    kinds = ["kill", "freeze", "stop", "restart the broker", "kill", "freeze", "kill", "freeze", "stop",
             "kill the broker"]
    takeover_s = 2  # how long the broker waits for a silent worker
    slice_s = 1  # how long the work between two faults lasts at full speed
    sources = ["in"]
    consumer = {}

    def __init__(self, folder, messages, faults, seed):
        self.folder, self.messages, self.fault_count = folder, messages, faults
        self.random = random.Random(seed)
        self.record = folder / "record"
        self.sent = Counter()
        self.dealt = Counter()
        self.history = []  # of Faults
        self.thaws = {}

    def play(self):
        """Returns the Results of what the handlers recorded and of what the broker holds."""
        self.record.touch()
        with self.server_class(self.folder / "broker") as self.server, \
                contextlib.closing(Workers(self.folder, show_logs=False)) as self.workers:
            with self.client() as client:
                self.fill(client)
            self.running = [self.start_worker(slot) for slot in range(WORKERS)]
            for number in range(self.fault_count):
                due = (number + 1) * self.messages // (self.fault_count + 2)
                self.wait_for(lambda: record_length(self.record) >= due)
                kind = self.kinds[number % len(self.kinds)]
                self.dealt[kind] += 1
                (self.strike_worker if kind in SIGNALS else self.strike_broker)(kind)
            self.wait_for(lambda: not self.thaws)
            with self.client() as client:
                self.wait_for(lambda: not any(client.unacknowledged(name, GROUP) for name in self.sources),
                              pause=1)
                emitted = [step_of(message) for message in client.read("out")]
        record = read_record(self.record)
        causes = causes_of_repeats(record, self.history)
        return [Result(audit(self.sent, steps), repeats_by_cause(steps, causes))
                for steps in ([run.step for run in record], emitted)]

    def client(self):
        return contextlib.closing(self.client_class(self.server.url))

    def fill(self, client):
        batches = {name: [] for name in self.sources}
        for _ in range(self.messages):
            key = self.random.randrange(KEYS)
            batches[self.sources[key % len(self.sources)]].append(step_message(key, self.sent[key]))
            self.sent[key] += 1
        for name in [*self.sources, "out"]:
            client.create(name, PARTITIONS)
        for name, batch in batches.items():
            client.fill(name, batch)

    def start_worker(self, slot):
        """The rate limit makes the backlog last through the faults. A kill is no message's fault here."""
        rate = max(100, self.messages // self.fault_count // WORKERS) // self.slice_s
        consumer = {"source": self.sources, "group": GROUP, "concurrency": 4, "crash_limit": 100,
                    "retry": {"backoff": "5ms"}, "rate_limit": {"per_second": rate}, **self.consumer}
        return self.workers.start(
            "chaotic", "run", env={"CHAOS_RECORD": self.record, "CHAOS_OUT": "out"}, config={
                "connectors": {"default": {"url": self.server.url, **self.connector()}},
                "consumers": {"steps": consumer},
                "state_dir": str(self.folder / f"state-{slot}"), "shutdown_timeout": "10s"})

    def wait_for(self, condition, pause=0):
        """Meanwhile it thaws whoever is due, and restarts whoever has ended, as a supervisor would."""
        def tend():
            for slot, worker in enumerate(self.running):
                if self.thaws.get(slot, float("inf")) <= time.monotonic():
                    del self.thaws[slot]
                    self.note("freeze", worker.pid)  # again, since only now can it run stale work
                    worker.signal(signal.SIGCONT)
                if worker.status is not None:
                    worker.check_reports()
                    assert worker.status in (0, 1, -signal.SIGKILL, -signal.SIGTERM), \
                        f"a worker ended with status {worker.status}:\n{worker.stderr[-4000:]}"
                    self.thaws.pop(slot, None)
                    self.running[slot] = self.start_worker(slot)
            time.sleep(pause)
            return condition()
        wait_until(tend, "the workers to get further", PATIENCE_S)

    def note(self, kind, pid=None):
        self.history.append(Fault(kind, record_length(self.record), pid))

    def strike_worker(self, kind):
        self.wait_for(lambda: len(self.thaws) < WORKERS - 1)
        slot = self.random.choice([slot for slot in range(WORKERS) if slot not in self.thaws])
        self.running[slot].signal(SIGNALS[kind])
        self.note(kind, self.running[slot].pid)
        if kind == "freeze":
            self.thaws[slot] = time.monotonic() + self.random.uniform(0.5, 2.5) * self.takeover_s

    def strike_broker(self, kind):
        self.note(kind)
        if kind.startswith("kill"):
            self.server.kill()
        self.server.restart()


class RedisRound(Round):
    """Redis has no partitions, so the keys are spread over as many leased streams."""

    server_class, client_class = RedisServer, RedisClient
    sources = [f"in-{number}" for number in range(PARTITIONS)]
    consumer = {"exclusive": True}

    def connector(self):
        return {"claim_after": f"{self.takeover_s}s"}


class KafkaRound(Round):
    server_class, client_class = KafkaServer, KafkaClient

    def connector(self):
        return {"properties": {"session.timeout.ms": self.takeover_s * 1000, "heartbeat.interval.ms": 200}}


class ClusterRound(Round):
    """Three nodes, and the connector's default settings. One node at a time is struck: the coordinator."""

    server_class = KafkaCluster
    kinds = ["kill", "restart the coordinator", "stop", "kill the coordinator", "freeze",
             "freeze the coordinator"]
    takeover_s = 45
    slice_s = 20

    def client(self):
        return contextlib.closing(ClusterClient(self.server))

    def connector(self):
        return {}

    def strike_broker(self, kind):
        with self.client() as client:
            client.wait_until_in_sync()
            node = client.coordinator(GROUP)
            self.note(kind)
            {"restart": node.stop, "kill": node.kill, "freeze": node.freeze}[kind.split()[0]]()
            self.wait_for(lambda: client.coordinator(GROUP) is not node)
            self.server.start()
            client.wait_until_in_sync()


ROUNDS = {"redis": RedisRound, "kafka": KafkaRound, "kafka-cluster": ClusterRound}
