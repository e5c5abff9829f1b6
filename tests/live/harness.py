"""Processes and peers for tests of the program. Every server listens on loopback or a Unix socket."""

import json
import os
import queue
import re
import shutil
import socket
import subprocess
import tempfile
import threading
import time
import unittest
from pathlib import Path

import jsonschema

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LEEWAY_BUILD", ROOT / "build"))
LEEWAY = BUILD / "leeway"
FILES = ["domain.pddl", "problem.pddl", "plan.txt"]
GIVE_UP_SECONDS = 60

SCHEMA = json.loads((ROOT / "docs/protocol.schema.json").read_text())
jsonschema.Draft7Validator.check_schema(SCHEMA)
TO_DISPATCHER, FROM_DISPATCHER = (
    jsonschema.Draft7Validator({**SCHEMA, "anyOf": [{"$ref": f"#/definitions/{way}_dispatcher"}]})
    for way in ("to", "from"))


class Process:
    """A child whose lines can be waited for. `results` is its standard output, unless that is `heard` too."""

    def __init__(self, words, folder, heard="stderr"):
        self.child = subprocess.Popen([str(word) for word in words], cwd=folder, text=True, errors="replace",
                                      stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                      stderr=subprocess.PIPE if heard == "stderr" else subprocess.STDOUT)
        self.history = []
        self.lines = queue.SimpleQueue()
        self.reader = threading.Thread(target=self.read, args=(getattr(self.child, heard),), daemon=True)
        self.reader.start()

    @property
    def log(self):
        return "".join(self.history)

    def read(self, stream):
        for line in stream:
            self.history.append(line)
            self.lines.put(line)
        self.lines.put(None)

    def await_line(self, pattern):
        """Passes over all before it."""
        until = time.monotonic() + GIVE_UP_SECONDS
        try:
            while line := self.lines.get(timeout=max(0, until - time.monotonic())):
                if match := re.search(pattern, line):
                    return match
        except queue.Empty:
            pass
        raise AssertionError(f"{self.child.args} never said {pattern!r}:\n{self.log}")

    def tell(self, line):
        print(line, file=self.child.stdin, flush=True)

    def end(self):
        try:
            self.child.wait(GIVE_UP_SECONDS)
        except subprocess.TimeoutExpired:
            raise AssertionError(f"{self.child.args} does not end:\n{self.log}") from None
        self.reader.join(GIVE_UP_SECONDS)
        return self.child.returncode

    def result(self):
        self.end()
        output = self.child.stdout.read()
        assert output, self.log
        return json.loads(output)

    def kill(self):
        self.child.kill()
        self.end()
        for stream in filter(None, (self.child.stdin, self.child.stdout, self.child.stderr)):
            stream.close()


class Peer:
    """One end of a connection, which holds every message against the schema."""

    def __init__(self, connection, is_dispatcher=False):
        connection.settimeout(GIVE_UP_SECONDS)
        self.connection, self.input, self.heard = connection, connection.makefile("rb"), []
        self.ours, self.theirs = (FROM_DISPATCHER, TO_DISPATCHER) if is_dispatcher else (TO_DISPATCHER, FROM_DISPATCHER)

    def say(self, kind, /, **fields):
        self.say_together({"type": kind, **fields})

    def say_together(self, *messages):
        """In one write."""
        for message in messages:
            self.ours.validate(message)
        self.connection.sendall("".join(json.dumps(message) + "\n" for message in messages).encode())

    def hear(self, kind, /, **fields):
        """Passes over all before it."""
        until = time.monotonic() + GIVE_UP_SECONDS
        while time.monotonic() < until and (line := self.input.readline()):
            message = json.loads(line)
            self.theirs.validate(message)
            self.heard.append(message)
            if message["type"] == kind and all(message.get(key) == value for key, value in fields.items()):
                return message
            if message["type"] == "ping":
                self.say("pong")
        raise AssertionError(f"no {kind} {fields} came, but only {self.heard}")

    def perform(self, count=1):
        """Gives the ids."""
        ids = []
        for _ in range(count):
            ids.append(self.hear("dispatch")["id"])
            self.say("finished", id=ids[-1])
        return ids

    def close(self):
        self.input.close()
        self.connection.close()


class LiveTest(unittest.TestCase):
    """Each test has a folder with a copy of the warehouse, and its dispatcher listens on the socket `s` there."""

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="leeway-"))
        self.addCleanup(shutil.rmtree, self.folder)
        shutil.copytree(ROOT / "configs/warehouse", self.folder, dirs_exist_ok=True)

    def write(self, name, content):
        (self.folder / name).write_text(content if isinstance(content, str) else json.dumps(content))

    def read_config(self, name):
        return json.loads(re.sub(r"(?m)^ *//.*", "", (self.folder / name).read_text()))

    def set_plan(self, plan, name="plan.txt"):
        """Of steps one after the other. The problem loses its goal."""
        self.write(name, "\n".join(plan) + "\n")
        self.write("problem.pddl", re.sub(r"\(:goal.*", "(:goal (and)))", (self.folder / "problem.pddl").read_text()))

    def spawn(self, *words, heard="stderr"):
        process = Process(words, self.folder, heard)
        self.addCleanup(process.kill)
        return process

    def use_jobs_example(self):
        """Puts the example of jobs in place of the folder's files."""
        for file in self.folder.iterdir():
            file.unlink()
        self.leeway("init", ".", "--example", "jobs")

    def dispatcher(self, *words, listen="unix:s"):
        process = self.spawn(LEEWAY, *words, "--listen", listen, "--json")
        process.address = process.await_line(r"listening on (\S+)")[1]
        return process

    def controller(self, *words):
        return self.spawn(LEEWAY, *words, "--connect", "unix:s", "--json")

    def leeway(self, *words, code=0):
        done = subprocess.run([LEEWAY, *map(str, words)], cwd=self.folder, capture_output=True, text=True,
                              timeout=GIVE_UP_SECONDS)
        self.assertEqual(done.returncode, code, done.stderr + done.stdout)
        return done

    def ctl(self, *words, code=0):
        """Its result, or else its error."""
        done = self.leeway("ctl", *words, "--connect", "unix:s", "--json", code=code)
        return json.loads(done.stdout) if done.stdout else done.stderr

    def adopt(self, connection, is_dispatcher=False):
        peer = Peer(connection, is_dispatcher)
        self.addCleanup(peer.close)
        return peer

    def connect(self):
        connection = socket.socket(socket.AF_UNIX)
        connection.connect(str(self.folder / "s"))
        return self.adopt(connection)

    def join(self, name, **fields):
        """As the controller of the agent of that name, unless the fields say otherwise."""
        peer = self.connect()
        peer.say("hello", **{"protocol": 1, "name": name, "agents": [name], **fields})
        peer.welcome = peer.hear("welcome")
        return peer

    def make_certificate(self, name, subject="IP:127.0.0.1"):
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                        "-subj", f"/CN={name}", "-addext", f"subjectAltName={subject}", "-days", "2",
                        "-keyout", f"{name}.key", "-out", f"{name}.pem"],
                       cwd=self.folder, check=True, capture_output=True)

    def assert_ends(self, process, outcome):
        result = process.result()
        self.assertEqual(result["outcome"], outcome, process.log)
        return result
