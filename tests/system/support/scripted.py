"""Drives workers/scripted.c, whose handler does what each payload says, and reads its record."""

import json
import time
from collections import defaultdict

from .clients import Message
from .workers import json_lines


def job(name, key=None, **script):
    """A message for the worker. The C file lists what a script can say."""
    return Message({"id": str(name), **script}, key)


class Scripted:
    """All workers that one of these starts share a source, a group and a record."""

    def __init__(self, workers, url="memory://", source="jobs", group="scripted"):
        self.workers, self.url, self.source, self.group = workers, url, source, group
        self.dead_letters = f"{source}.{group}.dlq"
        self.log = workers.folder / f"{source}.record"
        self.log.touch()

    def start(self, *arguments, consumer=None, connector=None, config=None, env=None, **options):
        """`consumer`, `connector` and `config` are merged into the configuration at those levels."""
        config = dict(config or {})
        config["connectors"] = {"default": {"url": self.url, **(connector or {})},
                                **config.get("connectors", {})}
        config["consumers"] = {"jobs": {"source": self.source, "group": self.group, **(consumer or {})},
                               **config.get("consumers", {})}
        return self.workers.start("scripted", "run", *arguments, config=config,
                                  env={"SCRIPTED_LOG": self.log, **(env or {})}, **options)

    def feed(self, messages):
        """The arguments that publish these first, which is the only way into memory://."""
        path = self.workers.folder / f"{self.source}.jsonl"
        path.write_text("".join(json.dumps({**each.payload, "key": each.key}) + "\n" for each in messages))
        return "--feed", f"{self.source}={path}", "--key-field", "key"

    def events(self, event=None, **fields):
        wanted = {**fields, **({"event": event} if event else {})}
        return [line for line in json_lines(self.log.read_text()) if wanted.items() <= line.items()]

    def started(self, **fields):
        """The ids in the order they started, once for each attempt."""
        return [line["id"] for line in self.events("start", **fields)]

    def done(self, **fields):
        """The ids in the order they succeeded."""
        return [line["id"] for line in self.events("end", outcome="ack", **fields)]

    def by_key(self, **fields):
        """{key: its events, in order}"""
        lanes = defaultdict(list)
        for line in self.events(**fields):
            lanes[line["key"]].append(line)
        return lanes

    def assert_no_key_overlaps(self, **fields):
        """Each key's starts and ends take turns. A worker that was killed breaks this, so filter by pid."""
        for key, lines in self.by_key(**fields).items():
            for start, end in zip(lines[::2], lines[1::2]) if key is not None else ():
                assert (start["event"], end["event"], start["id"]) == ("start", "end", end["id"])


class Rig(Scripted):
    """Lets one test run on any connector. `broker` is an outside client, or None for memory://."""

    def __init__(self, workers, broker):
        self.broker = broker
        self.out = broker.topic("out") if broker else "out"
        if broker:
            super().__init__(workers, broker.url, broker.topic("jobs"), broker.unique("group"))
        else:
            super().__init__(workers)

    def start_on(self, messages, *arguments, connector=None, **options):
        """Publishes the messages, and starts a worker."""
        if not self.broker:
            return self.start(*self.feed(messages), *arguments, connector=connector, **options)
        self.broker.fill(self.source, messages)
        return self.start(*arguments, connector=connector, **options)

    def start(self, *arguments, connector=None, **options):
        if self.broker and self.broker.kind == "kafka":  # a killed member holds its partitions for a session
            connector = {"properties": {"session.timeout.ms": 6000, "heartbeat.interval.ms": 200},
                         **(connector or {})}
        self.started_ns = time.monotonic_ns()
        self.worker = super().start(*arguments, connector=connector, **options)
        return self.worker

    def run(self, messages, **options):
        """As start_on, but returns once all is settled and the worker has exited."""
        assert self.start_on(messages, "--until-idle", **options).wait() == 0, self.worker.stderr

    def published(self, destination):
        if self.broker:
            return self.broker.read(destination)
        return [Message(line["payload"].encode(), line["key"] and line["key"].encode(), line["headers"])
                for worker in self.workers.started for line in worker.output()
                if line["destination"] == destination]

    def emitted(self):
        return [message.json()["id"] for message in self.published(self.out)]

    def dead_lettered(self):
        """{id: the headers of its dead letter}. No message may have two."""
        letters = self.published(self.dead_letters)
        by_id = {message.json()["id"]: message.headers for message in letters}
        assert len(by_id) == len(letters)
        return by_id
