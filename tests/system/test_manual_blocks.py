"""The manual's commands, configuration and other blocks work as they are written."""

import contextlib
import functools
import json
import os
import re
import shlex
import shutil
import subprocess
import sys

import jsonschema
import pytest
import yaml

from support import ROOT, KafkaClient, RedisClient, wait_until
from support.chart import Release, run, schema_errors
from support.collector import Collector
from support.librdkafka import MockCluster
from support.manual import PAGES, blocks, prose
from support.tools import helm_program

EXAMPLE = ROOT / "examples" / "orders"

# What is not run, by how it starts, and why. Files of the checkout that such a command names must exist.
NOT_RUN = {
    "docker build": "needs Docker; ./dev deploy-check builds the same files with buildah",
    "docker push": "needs a registry",
    "docker compose -f deploy/compose.yaml up": "needs Docker; ./dev deploy-check validates the file",
    "kubectl create": "needs a cluster",
    "kubectl logs": "needs a cluster",
    "kubectl port-forward": "needs a cluster",
    "sudo": "changes the machine; ./dev deploy-check installs the packages in a container",
    "cmake": "builds the checkout, as test_install.py does",
    "find_package(tidemill": "test_install.py builds a project on these targets",
    "cc acme_test.c": "test_conformance.py runs it",
    "ctest": "runs the tests",
    "TIDEMILL_BUILD=build-address /usr/bin/python3 -m pytest": "runs the tests",
    "export TIDEMILL_TEST_REDIS_URL=": "starts servers that outlive it",
    "dot": "Graphviz only reads the output",
    "jq": "it only reads the output",
}

IN_A_CONTAINER = re.compile(r"^(kubectl exec \S+ --|docker compose -f \S+ exec (-T )?worker) ")
PROGRAMS = {"orders": "orders", "./orders": "orders", "worker": "orders", "tidemill": "tidemill"}
CHECKOUT_PATH = re.compile(r"\b(?:deploy|examples|tests)/[\w./-]+")


def is_excused(text):
    return text.startswith(tuple(NOT_RUN))


def pipelines(script):
    """Each is a list of commands."""
    lines = re.sub(r"(?m)(^| +)#.*", "", script).replace("\\\n", "").replace("|\n", "| ").splitlines()
    return [[command.strip() for command in pipeline.split(" | ")]
            for line in lines if line for pipeline in line.split(" && ")]


class Reader:
    """Follows a page in a folder with the orders example. Each address there leads to a server of its own."""

    def __init__(self, workers, request, cleanup):
        self.workers, self.fixture, self.cleanup = workers, request.getfixturevalue, cleanup
        self.folder = workers.folder
        for name in "tidemill.yaml", "orders.jsonl":
            shutil.copy(EXAMPLE / name, self.folder)
        (self.folder / "examples").symlink_to(ROOT / "examples")

    @functools.cached_property
    def redis(self):
        """The example has run on it, so there are orders, invoices and dead letters."""
        broker = RedisClient(self.fixture("start_redis")().url)
        self.cleanup.callback(broker.close)
        broker.fill("orders", (EXAMPLE / "orders.jsonl").read_text().splitlines() * 2)
        self.workers.run("orders", "--until-idle", "--broker", broker.url)
        return broker

    @functools.cached_property
    def kafka(self):
        cluster = self.cleanup.enter_context(MockCluster.running())
        cluster.create("orders")
        with contextlib.closing(KafkaClient(cluster.url)) as broker:
            broker.fill("orders", ["an order"])
        return cluster

    @functools.cached_property
    def http(self):
        return self.cleanup.enter_context(Collector())

    def follow(self, language, text):
        if not is_excused(text) or language == "sh":
            getattr(self, f"follow_{language}", self.follow_unknown)(text)

    def follow_unknown(self, text):
        assert "─" in text, "nothing checks this block: give it a language, or `text` if it is output"

    def follow_sh(self, script):
        for pipeline in pipelines(script):
            output = ""
            for command in pipeline:
                output = self.command(IN_A_CONTAINER.sub("", command), output)

    def command(self, command, stdin):
        if is_excused(command):
            assert [path for path in CHECKOUT_PATH.findall(command) if not (ROOT / path).exists()] == []
        elif command.startswith("cc "):
            (self.folder / "worker.c").write_text(blocks(ROOT / "README.md", "c")[0])
            (self.folder / "billing.c").write_text(blocks(ROOT / "docs/tutorial.md", "c")[0])
            self.fixture("shell")(command)
        elif command.startswith("helm install "):
            arguments = shlex.split(command.replace("$REGISTRY", "registry.test"))[2:]
            rendered = run(helm_program(), "template", *arguments, "--kubeconfig", os.devnull, cwd=ROOT)
            assert schema_errors(list(filter(None, yaml.safe_load_all(rendered)))) == []
        elif not command.startswith("./dev "):
            return self.worker_command(command, stdin)
        return ""

    def worker_command(self, command, stdin):
        command, _, file = command.partition(" < ")
        command = re.sub(r"(\w+)://\S+", lambda address: getattr(self, address[1]).url, command)
        words, variables = shlex.split(command), {"no_proxy": "127.0.0.1"}
        while "=" in words[0]:
            variables.update([words.pop(0).split("=", 1)])
        assert words[0] in PROGRAMS, f"nothing runs {words[0]}: teach this test to, or add it to NOT_RUN"
        variables["BROKER_URL"] = self.redis.url
        if words[1:3] == ["dlq", "show"]:  # a letter's name depends on its entry's id
            first = self.workers.run("orders", "dlq", "list", "orders", "--json", env=variables).output()[0]
            words = [first["letter"] if re.fullmatch("[0-9a-f]{12}", word) else word for word in words]

        self.wait_for_blocked_readers(False)
        worker = self.workers.start(PROGRAMS[words[0]], *words[1:], env=variables,
                                    stdin=(self.folder / file).read_text() if file else stdin)
        if words[1:2] in ([], ["run"], ["tail"]) and not {"--until-idle", "--limit"} & set(words):
            self.wait_for_blocked_readers(True, worker.wait_until)
            worker.stop()
        assert worker.wait() == 0, worker.stderr
        return worker.stdout

    def wait_for_blocked_readers(self, wanted, wait=wait_until):
        wait(lambda: bool(self.redis.redis.info("clients")["blocked_clients"]) == wanted,
             "a blocked read" if wanted else "earlier reads to end")

    def follow_yaml(self, text):
        """`check` connects to nothing, so the addresses can stay."""
        document = yaml.safe_load(text)
        if "credentials" in document:
            assert schema_errors(Release("production", **document).manifests) == []
            return
        jsonschema.validate(document, json.loads((ROOT / "config/tidemill.schema.json").read_text()))
        secret = self.workers.folder / "secret"
        secret.write_text("canary123")
        text = re.sub(r"(?<=\$\{file:)[^}]*", str(secret), text)
        check = self.workers.run("orders", "check", config=text, env={"REDIS_PASSWORD": "secret"})
        assert not re.search("warning|ignored", check.stderr)

    def follow_redis(self, text):
        """Each order that is added becomes an invoice."""
        expected = self.redis.count("invoices") + text.count("XADD orders")
        for line in text.splitlines():
            self.redis.redis.execute_command(*shlex.split(line))
        self.workers.run("orders", "--until-idle", "--broker", self.redis.url)
        assert self.redis.count("invoices") == expected

    def follow_json(self, text):
        """A line with a payload can be fed as a message."""
        message = json.loads(text)
        if "payload" in message:
            [sent] = self.workers.run("tidemill", "--config", os.devnull, "--feed", "copy=-", "--until-idle",
                                      stdin=text).output()
            assert sent["headers"] == message["headers"]

    def follow_promql(self, query):
        rules, group = self.folder / "rules.yaml", {"name": "a", "rules": [{"record": "a", "expr": query}]}
        rules.write_text(yaml.safe_dump({"groups": [group]}))
        run("promtool", "check", "rules", rules)

    def follow_python(self, code):
        names = {}
        exec("from support import *\n" + code, names)
        [test] = (value for name, value in names.items() if name.startswith("test_"))
        test(self.redis, self.workers)


def steps(page):
    """[(language, text)], with the commands that stand in sentences."""
    def has_own_test(language, text):  # in test_manual.py, test_job_states.py and test_tutorial.py
        in_tutorial = page.name == "tutorial.md" or (page.name == "README.md" and "worker.c" in text)
        return language in ("c", "mermaid") or (language == "sh" and in_tutorial)

    spans = re.findall(r"`((?:orders|tidemill|worker) [a-z][^`]*)`", prose(page))
    return [*(block for block in blocks(page) if block[0] != "text" and not has_own_test(*block)),
            *(("sh", span.replace("NAME", "shop")) for span in spans)]


@pytest.mark.parametrize("page", [page for page in PAGES if steps(page)], ids=lambda page: page.name)
@pytest.mark.needs("kafka", "redis")
def test_page_can_be_followed(page, workers, request, cleanup):
    reader = Reader(workers, request, cleanup)
    for language, text in steps(page):
        print(text)
        reader.follow(language, text)


@pytest.mark.parametrize("language, text, complaint", [
    ("sh", "make install", "nothing runs make"), ("toml", "a = 1", "nothing checks"),
    ("", "orders lag", "nothing checks"), ("sh", "docker build -f deploy/absent .", "deploy/absent")])
def test_what_nothing_covers_is_noticed(workers, request, cleanup, language, text, complaint):
    with pytest.raises(AssertionError, match=complaint):
        Reader(workers, request, cleanup).follow(language, text)


def test_each_excuse_is_needed():
    texts = [text for page in PAGES for language, block in steps(page)
             for text in (sum(pipelines(block), []) if language == "sh" else [block])]
    assert [start for start in NOT_RUN if not any(text.startswith(start) for text in texts)] == []


@functools.cache
def dev_usage(name):
    """Its line in `./dev help`, and the --help of the Python module that it hands its arguments to."""
    script = (ROOT / "scripts/commands" / name).read_text()
    usage = script.splitlines()[1]
    if module := re.search(r'python3? -m (\w+) "\$@"', script) if "--help" in usage else None:
        path = os.pathsep.join(str(ROOT / folder) for folder in ("scripts", "bench", "tests/system"))
        usage += subprocess.check_output([sys.executable, "-m", module[1], "--help"], text=True,
                                         env={**os.environ, "PYTHONPATH": path})
    return usage


def is_checkout_path(word):
    return "/" in word and (ROOT / word).exists()


def test_dev_has_each_command_flag_and_operand():
    calls = [call for page in PAGES for call in re.findall(r"\./dev ([a-z][^`)#\n]*)", page.read_text())]
    unknown = []
    for name, *arguments in (call.split() for call in calls if call != "help"):
        without_values = re.sub(r"(--\S+|-k) [^-]\S*", r"\1",
                                " ".join(word for word in arguments if not is_checkout_path(word)))
        unknown += [(name, word) for word in [name, *re.findall(r"[a-z-]+", without_values)]
                    if not re.search(rf"(?<![a-z]){word}(?![a-z])", dev_usage(name))]
    assert calls and unknown == []
