"""What the tests of installations and of builds share."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
FILES = ["domain.pddl", "problem.pddl", "plan.txt"]
HEAVY_PACKAGES = ["Boost", "spdlog", "OpenSSL", "CLI11", "Catch2", "valijson"]
HEAVY_NAMES = r"(?i)boost|libz3|mosquitto|spdlog|libssl"


def without(packages):
    return [f"-DCMAKE_DISABLE_FIND_PACKAGE_{package}=ON" for package in packages]


class ShellTest(unittest.TestCase):
    """Each test has an empty folder, away from the checkout."""

    def setUp(self):
        self.folder = Path(tempfile.mkdtemp(prefix="leeway-"))
        self.addCleanup(shutil.rmtree, self.folder)

    def call(self, *words, code=0, **options):
        """Gives all that it prints."""
        done = subprocess.run([str(word) for word in words], cwd=self.folder, text=True, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, timeout=3000, **options)
        self.assertEqual(done.returncode, code, done.stdout)
        return done.stdout

    def build(self, source, *options):
        self.call("cmake", "-S", source, "-B", "build", "-G", "Ninja", *options)
        self.call("cmake", "--build", "build")

    def assert_examples_work(self):
        """In a folder that has the example fleet."""
        self.assertEqual(self.call("build/network"), "from 3 to 5\n")
        *releases, outcome = self.call("build/embed").splitlines()
        self.assertEqual((len(releases), outcome.strip()), (18, "success"))
        self.assertNotRegex(self.call("ninja", "-C", "build", "-t", "commands", "network", "embed"), HEAVY_NAMES)
        self.assertNotRegex(self.call("ldd", "build/network", "build/embed"), HEAVY_NAMES)
