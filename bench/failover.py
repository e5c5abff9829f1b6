#!/usr/bin/env python3
"""The cost of an event in etcd beside a file, and the time for a takeover. Exits with 1 if that passes the lease and a
second. It starts three etcd members on loopback."""

from __future__ import annotations

import argparse
import contextlib
import json
import random
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from program import add_program_argument
from shapes import Plan

LEASE_SECONDS, ROBOTS, ACTIONS = 3, 100, 10_000


class Machine:
    def __init__(self, leeway: Path, folder: Path, stack: contextlib.ExitStack) -> None:
        self.leeway, self.folder, self.stack = leeway, folder, stack
        self.files = Plan(ROBOTS, [(n // ROBOTS, f"work r{n % ROBOTS}") for n in range(ACTIONS)]).write(folder)
        with contextlib.ExitStack() as held:
            ports = [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(6)]
        clients, peers = ([f"http://127.0.0.1:{port}" for port in half] for half in (ports[:3], ports[3:]))
        for number, (client, peer) in enumerate(zip(clients, peers)):
            self.start("etcd", "--name", number, "--listen-client-urls", client, "--advertise-client-urls", client,
                       "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
                       "--initial-cluster", ",".join(f"{n}={each}" for n, each in enumerate(peers)))
        self.etcd = "etcd://" + ",".join(client.removeprefix("http://") for client in clients)
        while subprocess.run([leeway, "replay", f"{self.etcd}/none"], capture_output=True).returncode == 3:
            time.sleep(0.1)

    def start(self, *words: object) -> subprocess.Popen[bytes]:
        child = self.stack.enter_context(subprocess.Popen([str(word) for word in words], cwd=self.folder,
                                                          stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        self.stack.callback(child.kill)
        return child

    def node(self, name: str, *words: object) -> subprocess.Popen[bytes]:
        return self.start(self.leeway, *words, "--listen", f"unix:{name}", "--heartbeat", 0)


class Controller:
    """Returns from its making once it is welcome."""

    def __init__(self, path: Path, stack: contextlib.ExitStack) -> None:
        while True:
            self.connection = stack.enter_context(socket.socket(socket.AF_UNIX))
            with contextlib.suppress(OSError):
                self.connection.connect(str(path))
                self.say({"type": "hello", "protocol": 1, "name": "bench"})
                self.messages: Iterator[Any] = map(json.loads, self.connection.makefile())
                if next(self.messages)["type"] == "welcome":
                    return
            self.connection.close()
            time.sleep(0.02)

    def say(self, *messages: object) -> None:
        self.connection.sendall("".join(json.dumps(message) + "\n" for message in messages).encode())

    def take(self, count: int) -> list[int]:
        dispatches = (message["id"] for message in self.messages if message["type"] == "dispatch")
        return [next(dispatches) for _ in range(count)]


def time_events(machine: Machine, name: str, trace: str) -> tuple[float, float]:
    """Median milliseconds from `finished` to `dispatch`: of one, and for each of many at once."""
    run = machine.node(name, "run", *machine.files, "--trace", trace)
    controller = Controller(machine.folder / name, machine.stack)
    running = controller.take(ROBOTS)
    medians = []
    for batch, rounds in (1, 1000), (ROBOTS, 50):
        samples = []
        for _ in range(rounds):
            began = time.perf_counter()
            controller.say(*({"type": "finished", "id": each} for each in running[:batch]))
            running = running[batch:] + controller.take(batch)
            samples.append((time.perf_counter() - began) * 1000 / batch)
        medians.append(statistics.median(samples))
    run.kill()
    return medians[0], medians[1]


def time_takeover(machine: Machine, name: str, how: signal.Signals) -> float:
    """Seconds from the signal to the standby's welcome."""
    url = f"{machine.etcd}/{name}"
    leader = machine.node(f"{name}-a", "run", *machine.files, "--trace", url)
    standby = machine.node(f"{name}-b", "resume", url, "--standby")
    controller = Controller(machine.folder / f"{name}-a", machine.stack)
    controller.take(ROBOTS)
    controller.connection.shutdown(socket.SHUT_RDWR)
    time.sleep(1 + random.random())  # At any point between two renewals of the lease.
    began = time.perf_counter()
    leader.send_signal(how)
    Controller(machine.folder / f"{name}-b", machine.stack)
    seconds = time.perf_counter() - began
    standby.kill()
    leader.kill()
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_program_argument(parser)
    parser.add_argument("--runs", type=int, default=5, help="of each takeover")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        machine = Machine(args.leeway, Path(folder), stack)
        in_file, in_etcd = time_events(machine, "f", "file.trace"), time_events(machine, "e", f"{machine.etcd}/events")
        for what, file, etcd in zip(("one event", f"each of {ROBOTS} at once"), in_file, in_etcd):
            print(f"{what:22} file {file:.3f} ms, etcd {etcd:.3f} ms: {etcd / file:.1f} times", flush=True)
        worst = 0.0
        for how in signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM:
            times = [time_takeover(machine, f"{how.name}{number}", how) for number in range(args.runs)]
            worst = max(worst, *times)
            print(f"takeover after {how.name}  median {statistics.median(times):.2f} s, worst {max(times):.2f} s: "
                  f"{max(times) / (LEASE_SECONDS + 1):.2f} of the lease and a second", flush=True)
    return int(worst > LEASE_SECONDS + 1)


if __name__ == "__main__":
    sys.exit(main())
