"""Runs the commands that a page of the manual shows, as its reader would: run_page.py PAGE [COMMAND_TO_SKIP...]

Each line of an `sh` block must succeed. In a `console` block, each `$ ` line must print what follows it, where `...`
stands for any lines. A comment on a command may name its terminal, and may ask for Ctrl-C.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import urllib.request
from pathlib import Path

GIVE_UP_SECONDS = 3000  # Some of them build the program.
AS_ROOT = 'sudo() { "$@"; }; ' if os.geteuid() == 0 else ""


class Command:
    def __init__(self, line, folder):
        print(f"$ {line}", flush=True)
        self.line, self.output, self.has_spoken = line, "", threading.Event()
        self.awaits_interrupt = "Ctrl-C" in line
        self.is_interrupted = False
        self.last_folder = tempfile.NamedTemporaryFile("r")
        script = f"{AS_ROOT}trap 'pwd >{self.last_folder.name}' EXIT; trap : INT\n{line}"
        self.child = subprocess.Popen(["bash", "-c", script], cwd=folder, text=True, stdin=subprocess.DEVNULL,
                                      stdout=subprocess.PIPE, stderr=subprocess.STDOUT, start_new_session=True)
        self.reader = threading.Thread(target=self.read, daemon=True)
        self.reader.start()

    def read(self):
        for line in self.child.stdout:
            self.output += line
            self.has_spoken.set()
            if self.awaits_interrupt and " released " in line:
                self.awaits_interrupt = False
                try:
                    if page := re.search(r"http://127\.0\.0\.1:\d+", self.line):
                        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(page[0]).close()
                    self.is_interrupted = True
                finally:
                    os.killpg(self.child.pid, signal.SIGINT)
        self.has_spoken.set()

    def finish(self, shown=None):
        """Gives the folder that it has left its shell in."""
        code = self.child.wait(GIVE_UP_SECONDS)
        self.reader.join(GIVE_UP_SECONDS)
        if shown:
            pattern = "".join(r"(?:.*\n)*?" if line == "..." else re.escape(line) + r"\n" for line in shown)
            is_right = code in (0, 1) and re.fullmatch(pattern, self.output)
        elif "Ctrl-C" in self.line:
            is_right = code in (0, 1) and self.is_interrupted
        else:
            is_right = code == 0
        if not is_right:
            sys.exit(f"This does not do what the page says. It ends with {code}:\n$ {self.line}\n{self.output}")
        return self.last_folder.read().strip()

    def kill(self):
        if self.child.poll() is None:
            os.killpg(self.child.pid, signal.SIGKILL)


def commands_in(kind, block):
    """Each with the output that is shown for it."""
    if kind == "sh":
        return [(line, None) for line in block.replace("\\\n", "").splitlines()]
    parts = [part.splitlines() for part in re.split(r"(?m)^\$ ", block)[1:]]
    return [(lines[0], lines[1:]) for lines in parts]


def run_page(page, skipped, started):
    folder = os.getcwd()
    for kind, block in re.findall(r"(?ms)^```(sh|console)\n(.*?)^```", page.read_text()):
        terminals = {}
        for line, shown in commands_in(kind, block):
            if line.split("#")[0].strip() in skipped:
                continue
            terminal = re.search(r"# terminal (\d)", line)
            if terminal and terminal[1] in terminals:
                terminals.pop(terminal[1]).finish()
            started.append(command := Command(line, folder))
            if terminal:
                command.has_spoken.wait(GIVE_UP_SECONDS)
                terminals[terminal[1]] = command
            else:
                folder = command.finish(shown)
        for command in terminals.values():
            command.finish()


def main():
    started = []
    try:
        run_page(Path(sys.argv[1]), sys.argv[2:], started)
    finally:
        for command in started:
            command.kill()
    if not started:
        sys.exit(f"{sys.argv[1]} shows no command")


if __name__ == "__main__":
    main()
