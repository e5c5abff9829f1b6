"""What a terminal shows while a command works."""

import os
import pty
import subprocess

from harness import LEEWAY, LiveTest


class ProgressTest(LiveTest):
    def test_long_work_is_named_on_a_terminal_and_then_wiped(self):
        os.mkfifo(self.folder / "slow")
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        child = subprocess.Popen([LEEWAY, "network", "check", "slow"], cwd=self.folder, stderr=terminal,
                                 stdout=subprocess.PIPE, text=True)
        self.addCleanup(child.kill)
        os.close(terminal)
        shown = b""
        while b" s)" not in shown:
            shown += os.read(screen, 100)
        self.assertRegex(shown, rb"^\rchecking the network \(\d+ s\)")
        self.write("slow", {"timepoints": ["a"], "constraints": []})
        self.assertIn("consistent", child.communicate()[0])
        while not shown.endswith(b"\r\x1b[K"):
            shown += os.read(screen, 100)
