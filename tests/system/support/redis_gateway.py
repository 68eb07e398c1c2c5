"""A proxy that reads Redis's protocol and refuses some commands, as those of managed services do."""

import contextlib
import select
import socket

from .proxy import HOST, Proxy

CLOSE = object()


def read_value(reader):
    """(its bytes on the wire, its strings)"""
    line = reader.readline()
    if not line.endswith(b"\n"):
        raise ConnectionError
    size = int(line[1:]) if line[:1] in b"$*" else -1
    if size < 0:
        return line, []
    if line[:1] == b"$":
        data = reader.read(size + 2)
        return line + data, [data[:-2]]
    parts = [read_value(reader) for _ in range(size)]
    return line + b"".join(wire for wire, _ in parts), [word for _, words in parts for word in words]


class RedisGateway(Proxy):
    """`policy` gets each command's words, and returns None to pass it on, an error's text or CLOSE.

    A reply above `max_reply` bytes is replaced by an error, after its command has run.
    """

    def __init__(self, target_port, policy=lambda words: None, max_reply=None):
        self.policy, self.max_reply = policy, max_reply
        self.passed = []  # (the command's name, the bytes of it and its reply)
        self.refused = []  # names
        super().__init__(target_port)

    def _serve(self, client):
        with client, socket.socket() as server, contextlib.suppress(OSError):
            server.connect((HOST, self.target_port))
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with client.makefile("rb") as requests, server.makefile("rb") as replies:
                self._relay(client, requests, server, replies)

    def _relay(self, client, requests, server, replies):
        events = select.poll()
        events.register(server, select.POLLIN)
        events.register(client, select.POLLRDHUP)
        while True:
            request, words = read_value(requests)
            verdict = self.policy(words)
            if verdict is None:
                server.sendall(request)
                if server.fileno() not in dict(events.poll()):  # the client has ended a blocked read
                    return
                reply, _ = read_value(replies)
                if self.max_reply and len(reply) > self.max_reply:
                    verdict = "ERR max request size exceeded"
            if verdict is None:
                self.passed.append((words[0].decode(), len(request) + len(reply)))
            else:
                self.refused.append(words[0].decode())
                if verdict is CLOSE:
                    return
                reply = f"-{verdict}\r\n".encode()
                if words[0] == b"XADD":  # a refused command aborts its transaction
                    server.sendall(b"NO-SUCH-COMMAND\r\n")
                    read_value(replies)
            client.sendall(reply)
