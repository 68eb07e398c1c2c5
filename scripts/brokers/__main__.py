"""`python3 -m brokers redis|kafka|stop`: servers that outlive the command that started them."""

import contextlib
import fcntl
import json
import os
import shutil
import signal
import sys
import time
from pathlib import Path

from . import KafkaServer, RedisServer, Server, ServerError

STATE = Path(os.environ.get("TIDEMILL_DEV_BROKERS") or Path(__file__).parents[2] / ".cache" / "brokers")
KINDS = ("redis", "kafka")


def birth_of(pid: int) -> str | None:
    """When a live process began, which tells it from a later one that was given the same id."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return None
    state, started_at = fields[0], fields[19]
    return None if state == "Z" else started_at


def find(kind: str) -> tuple[int, str] | None:
    """The process id and URL of the recorded server, if it still runs."""
    try:
        record = json.loads((STATE / kind / "process.json").read_text())
    except FileNotFoundError:
        return None
    return (record["pid"], record["url"]) if birth_of(record["pid"]) == record["birth"] else None


def find_or_start(kind: str) -> str:
    """Several test processes may ask at once, and all get the same server."""
    STATE.mkdir(parents=True, exist_ok=True)
    with open(STATE / f"{kind}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        running = find(kind)
        return running[1] if running else start(kind)


def start(kind: str) -> str:
    folder = STATE / kind
    shutil.rmtree(folder, ignore_errors=True)
    server: Server = KafkaServer(folder) if kind == "kafka" else RedisServer(folder, "--appendonly", "no")
    print(f"==> Starting {kind}; its log is {server.log_file}", file=sys.stderr)
    server.start()
    record = {"pid": server.pid, "birth": birth_of(server.pid), "url": server.url}
    (folder / "process.json").write_text(json.dumps(record))
    return server.url


def stop(kind: str) -> None:
    """The data is thrown away, so there is nothing for a clean shutdown to save."""
    if running := find(kind):
        pid, url = running
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
        while find(kind):
            time.sleep(0.02)
        print(f"==> Stopped {url}", file=sys.stderr)
    shutil.rmtree(STATE / kind, ignore_errors=True)


def main(arguments: list[str]) -> None:
    match arguments:
        case ["stop"]:
            for kind in KINDS:
                stop(kind)
        case [kind] if kind in KINDS:
            print(find_or_start(kind))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (ServerError, OSError) as error:
        sys.exit(f"dev: {error}")
