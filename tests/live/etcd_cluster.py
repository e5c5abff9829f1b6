"""Real etcd members, on loopback."""

import contextlib
import json
import shutil
import socket
import tempfile
import urllib.request

from harness import Process


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


class Cluster:
    def __init__(self, size, folder, *flags, scheme="http"):
        ports = free_ports(2 * size)
        self.addresses = [f"127.0.0.1:{port}" for port in ports[:size]]
        self.peers = [f"http://127.0.0.1:{port}" for port in ports[size:]]
        self.folder, self.flags, self.scheme = folder, flags, scheme
        self.data = tempfile.mkdtemp(prefix="leeway-etcd-")
        self.members = {}

    def url(self, name):
        return f"etcd://{','.join(self.addresses)}/{name}"

    def start(self, *numbers):
        for number in numbers or range(len(self.addresses)):
            client, peer = f"{self.scheme}://{self.addresses[number]}", self.peers[number]
            self.members[number] = Process(
                ["etcd", "--name", f"m{number}", "--data-dir", f"{self.data}/{number}", "--listen-client-urls", client,
                 "--advertise-client-urls", client, "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
                 "--initial-cluster", ",".join(f"m{n}={each}" for n, each in enumerate(self.peers)), *self.flags],
                self.folder)
        for number in numbers or self.members:
            self.members[number].await_line("serving (insecure )?client")

    def kill(self, *numbers):
        for number in numbers:
            self.members.pop(number).kill()

    def close(self):
        self.kill(*self.members)
        shutil.rmtree(self.data)

    def call(self, path, number=0, **body):
        request = urllib.request.Request(f"http://{self.addresses[number]}/v3/{path}", json.dumps(body).encode())
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return json.load(answer)

    def find_leader(self):
        statuses = {number: self.call("maintenance/status", number) for number in self.members}
        return next(n for n, status in statuses.items() if status["leader"] == status["header"]["member_id"])
