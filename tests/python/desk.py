"""What the tests of the Python package share."""

import heapq
import json
import math
import os
import random
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("LEEWAY_BUILD", ROOT / "build")) / "leeway"
FILES = ["domain.pddl", "problem.pddl", "plan.txt"]
SITE = ["jobs/domain.pddl", "jobs/problem.pddl"]


class DeskTest(unittest.TestCase):
    """Each test runs in a folder of its own, which has the example fleet, and the example of jobs in `jobs`."""

    def setUp(self):
        folder = tempfile.mkdtemp(prefix="leeway-")
        self.addCleanup(shutil.rmtree, folder)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(folder)
        shutil.copytree(ROOT / "configs/fleet", ".", dirs_exist_ok=True)
        shutil.copytree(ROOT / "configs/jobs", "jobs")

    def program(self, *words):
        done = subprocess.run([PROGRAM, *map(str, words), "--json", "-q"], capture_output=True, text=True)
        self.assertIn(done.returncode, (0, 1), done.stderr)
        return json.loads(done.stdout)


class Robots:
    """A simulator of the user's own. Each action takes a random factor of its planned time."""

    def __init__(self, seed=1, low=0.8, high=1.5):
        self.seed, self.low, self.high = seed, low, high
        self.ends, self.releases, self.decisions = [], [], []

    def step(self, dispatcher, now):
        while self.ends and self.ends[0][0] <= now:
            dispatcher.finished(heapq.heappop(self.ends)[1])
        self.decisions.append(dispatcher.step(now))
        for release in self.decisions[-1].releases:
            dispatcher.started(release)
            factor = random.Random(f"{self.seed} {release.id}").uniform(self.low, self.high)
            heapq.heappush(self.ends, (round(release.time + release.duration * factor, 3), release.id))
            self.releases.append(release)

    def run(self, dispatcher, until=math.inf):
        """Goes on until the run is done, or has nothing to do before `until`."""
        while not dispatcher.done:
            now = min(dispatcher.next_wake, self.ends[0][0] if self.ends else math.inf)
            if now >= until:
                return
            self.step(dispatcher, now)
