"""Programs of the build, run as a user would, and watched for sanitizer reports and failed assertions."""

import json
import os
import re
import signal
import subprocess
import urllib.error
import urllib.request
from collections import namedtuple
from pathlib import Path

import yaml

from .paths import BUILD
from .waiting import TIMEOUT_S, wait_until

SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|FATAL|SUMMARY): \w+Sanitizer|:\d+: runtime error: ")
FAILED_ASSERTION = re.compile(r":\d+: .*: Assertion `.*' failed\.$", re.M)
NO_SIGNAL_HANDLERS = "handle_segv=0:handle_sigbus=0:handle_sigfpe=0:handle_abort=0"

Response = namedtuple("Response", "status text headers")


def http_get(port, path, headers=None):
    """The response of a server on loopback, or None while nothing answers there."""
    request = urllib.request.Request(f"http://127.0.0.1:{port}{path}", headers=headers or {})
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, None, TIMEOUT_S)
    except urllib.error.HTTPError as error:
        response = error
    except (urllib.error.URLError, ConnectionError):
        return None
    with response:
        return Response(response.status, response.read().decode(), response.headers)


def json_lines(text):
    """A last line that is still being written is left out."""
    return [json.loads(line) for line in text.split("\n")[:-1] if line.startswith("{")]


class Worker:
    """One process. Its output goes to files, so it never blocks on a full pipe."""

    def __init__(self, command, files, cwd, env, stdin):
        self.command = command
        self.stdout_file = files.with_suffix(".stdout")
        self.stderr_file = files.with_suffix(".stderr")
        stdin_file = files.with_suffix(".stdin")
        stdin_file.write_bytes(stdin.encode() if isinstance(stdin, str) else stdin)
        with stdin_file.open() as feed, self.stdout_file.open("w") as out, self.stderr_file.open("w") as err:
            self.process = subprocess.Popen(command, cwd=cwd, env=env, stdin=feed, stdout=out, stderr=err)
        self.pid = self.process.pid

    @property
    def status(self):
        """None while it runs; minus the number of the signal that ended it."""
        return self.process.poll()

    @property
    def stdout(self):
        return self.stdout_file.read_bytes().decode(errors="replace")

    @property
    def stderr(self):
        return self.stderr_file.read_bytes().decode(errors="replace")

    def peak_bytes(self):
        """The most memory that it has had resident so far."""
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{self.pid}/status").read_text())[1])

    def output(self):
        """The JSON lines on standard output."""
        return json_lines(self.stdout)

    def logs(self, **fields):
        """The JSON lines on standard error that have these values."""
        return [line for line in json_lines(self.stderr) if fields.items() <= line.items()]

    def wait_until(self, condition, what="the condition", timeout=TIMEOUT_S):
        """As wait_until, but fails at once if the process has exited."""
        def attempt():
            status = self.status
            value = condition()
            assert value or status is None, f"the worker exited with status {status} before {what}"
            return value
        return wait_until(attempt, what, timeout)

    def wait_for_log(self, text):
        self.wait_until(lambda: text in self.stderr, f"{text!r} in its log")

    def get(self, port, path, status=None, headers=None):
        """The first HTTP response, or the first with `status`."""
        def attempt():
            response = http_get(port, path, headers)
            return response if response and status in (None, response.status) else None
        return self.wait_until(attempt, f"{status or 'an answer'} from {path}")

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self, timeout=TIMEOUT_S):
        """Returns the exit status."""
        self.process.wait(timeout)
        self.check_reports()
        return self.status

    def stop(self):
        """Asks it to drain, and returns the exit status."""
        self.signal(signal.SIGTERM)
        return self.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def check_reports(self):
        if SANITIZER_REPORT.search(self.stderr):
            raise AssertionError(f"a sanitizer reported on {self.command[0]}:\n{self.stderr[-12000:]}")
        # A worker that is meant to crash must not pass by crashing for this reason.
        if FAILED_ASSERTION.search(self.stderr):
            raise AssertionError(f"an assertion failed in {self.command[0]}:\n{self.stderr[-12000:]}")


class Workers:
    """The processes of one test. They run in `folder`, and share a state folder, as on one machine."""

    def __init__(self, folder, show_logs=True):
        self.folder = folder
        self.show_logs = show_logs
        self.state_home = folder / "state"
        self.started = []

    def environment(self):
        """The test's own, without what would configure a worker."""
        kept = {name: value for name, value in os.environ.items()
                if not name.startswith(("TIDEMILL_", "OTEL_", "BROKER_URL"))}
        return {**kept, "XDG_STATE_HOME": str(self.state_home), "UBSAN_OPTIONS": "print_stacktrace=1"}

    def start(self, program, *arguments, config=None, env=None, stdin=b"", cwd=None, crashes=False):
        """`program` is a name in the build's bin folder, or an absolute path.

        `config`, a dict or YAML text, is written to a file and passed with --config. `crashes` is for a
        worker that is meant to: the signal then ends it, where a sanitizer would have reported it.
        """
        files = self.folder / f"worker-{len(self.started) + 1}"
        command = [str(word) for word in (BUILD / "bin" / program, *arguments)]
        if config is not None:
            config_file = files.with_suffix(".yaml")
            config_file.write_text(config if isinstance(config, str) else yaml.safe_dump(config))
            command += ["--config", str(config_file)]

        environment = self.environment()
        if crashes:
            environment.update(ASAN_OPTIONS=NO_SIGNAL_HANDLERS, TSAN_OPTIONS=NO_SIGNAL_HANDLERS)
        environment.update({name: str(value) for name, value in (env or {}).items()})

        self.started.append(Worker(command, files, cwd or self.folder, environment, stdin))
        return self.started[-1]

    def run(self, program, *arguments, status=0, **options):
        """As start, but returns once the process has exited with `status`; None accepts any."""
        worker = self.start(program, *arguments, **options)
        exited = worker.wait()
        assert status in (None, exited), f"exit status {exited}, not {status}:\n{worker.stderr[-4000:]}"
        return worker

    def close(self):
        """Kills what still runs. pytest shows what is printed here only if the test failed."""
        for worker in self.started:
            worker.kill()
            if self.show_logs:
                print(f"--- {' '.join(worker.command)} (status {worker.status})\n{worker.stderr[-4000:]}")
        for worker in self.started:
            worker.check_reports()
