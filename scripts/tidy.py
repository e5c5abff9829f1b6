"""Compiles each chosen file alone, outside any batch, and runs clang-tidy on the chosen sources.

The chosen files are those that differ from the base commit, and those that include them. The base is $LEEWAY_BASE, or
else where this branch left its upstream, or else HEAD. If nothing differs from it, all files are chosen.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
from bisect import bisect_right
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import accumulate, filterfalse
from pathlib import Path

# Clang 19 compiles faster than 22, but clang-tidy 22 saves more by skipping the system's headers.
CLANG, CLANG_TIDY = "clang++-19", "clang-tidy-22"
# Headers that take long to read and that many files include.
COSTLY_HEADERS = ["dispatcher/server/protocol/session.h", "dispatcher/trace/record.h",
                  "dispatcher/executive/executive.h", "dispatcher/executive/messages.h", "model/task.h",
                  "stn/network.h", "tests/catch.h"]
MIN_USERS_TO_PRECOMPILE = 4
# A change to one of these can change the findings in any file.
SETTINGS = re.compile(r"(^|/)\.clang-tidy$|^cmake/components\.cmake$|^CMakeLists\.txt$|^scripts/tidy")


def git(*words: str) -> list[str]:
    return subprocess.run(["git", *words], check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()


def changed_files() -> list[str]:
    upstream = subprocess.run(["git", "merge-base", "HEAD", "@{upstream}"], capture_output=True, text=True).stdout
    base = os.environ.get("LEEWAY_BASE") or upstream.strip() or "HEAD"
    return git("diff", "--name-only", "--no-renames", base, "--") + git("ls-files", "--others", "--exclude-standard")


@cache
def direct_includes(path: str) -> list[str]:
    """The project's headers that the file names. One that is missing is listed too, so that its removal counts."""
    text = Path(path).read_text() if Path(path).is_file() else ""
    found = []
    for name in re.findall(r'(?m)^#include [<"](leeway/[^>"]+|(?<=")[^"]+)', text):
        beside = os.path.normpath(Path(path).parent / name)
        is_in_tests = path.startswith("tests/") and not Path(beside).is_file()
        found.append(name.removeprefix("leeway/") if name.startswith("leeway/") else
                     f"tests/{name}" if is_in_tests else beside)
    return found


@cache
def includes(path: str) -> frozenset[str]:
    found: set[str] = set()
    pending = [path]
    while pending:
        new = set(direct_includes(pending.pop())) - found
        found |= new
        pending += new
    return frozenset(found)


def choose(files: list[str], changed: list[str]) -> list[str]:
    if not changed or any(SETTINGS.search(path) for path in changed):
        return files
    # A folder's build file gives its sources their macros and include paths.
    folders = tuple(path.removesuffix("CMakeLists.txt") for path in changed if path.endswith("/CMakeLists.txt"))
    return [path for path in files
            if path in changed or path.startswith(folders) or not includes(path).isdisjoint(changed)]


def defines_macros(path: str) -> bool:
    """Such a file shares no headers with others, since its macros may be meant for one of them."""
    return re.search(r"(?m)^#define", Path(path).read_text()) is not None


def costly_headers_of(path: str) -> tuple[str, ...]:
    """Only headers that the file includes anyway, so that precompiling them hides no missing include."""
    return () if defines_macros(path) else tuple(header for header in COSTLY_HEADERS if header in includes(path))


def is_first_include_of_its_source(path: str) -> bool:
    """Compiling that source then shows that the header compiles alone."""
    source = Path(path).with_suffix(".cpp")
    return path.endswith(".h") and source.is_file() and source.read_text().startswith(f'#include "leeway/{path}"')


def run(command: list[str]) -> tuple[bool, str]:
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return done.returncode == 0, re.sub(r"(?m)^.* generated\.\n", "", done.stdout)


class Checker:
    def __init__(self, build: Path) -> None:
        self.build = build.resolve()
        self.flags: dict[str, list[str]] = {}
        self.targets: dict[str, str] = {}
        for entry in json.loads((build / "compile_commands.json").read_text()):
            path = os.path.relpath(entry["file"])
            # Without the options for code generation, which would have to match a precompiled header's.
            words = re.sub(r"-isystem ", "-isystem", entry["command"])
            self.flags[path] = [
                word for word in shlex.split(words) if word.startswith(("-I", "-isystem", "-D", "-W", "-std"))]
            self.targets[path] = "".join(re.findall(r"-o \S*?(\w+)\.dir/", words))
        roots = {flag for flags in self.flags.values() for flag in flags if flag.startswith(("-I", "-isystem"))}
        self.header_flags = ["-std=c++20", "-DNDEBUG", "-w", "-x", "c++-header", *sorted(roots)]
        self.precompiled: dict[tuple[str, ...], list[str]] = {}

    def precompile(self, headers: tuple[str, ...]) -> None:
        source = self.build / ("+".join(Path(header).stem for header in headers) + ".h")
        source.write_text("".join(f'#include "{Path(header).resolve()}"\n' for header in headers))
        # A header that does not compile is reported by its own check.
        if run([CLANG, *self.header_flags, "-fpch-instantiate-templates", str(source), "-o", f"{source}.pch"])[0]:
            self.precompiled[headers] = ["-include-pch", f"{source}.pch"]

    def compile_alone(self, path: str) -> bool:
        if path.endswith(".h"):
            users = [source for source in self.flags if path in includes(source)]
            macros = [flag for user in users[:1] for flag in self.flags[user] if flag.startswith("-D")]
            flags = [*self.header_flags, *macros]
        elif path in self.flags:
            flags = [*self.flags[path], "-w"]  # Warnings are for clang-tidy to give.
        else:
            print(f"{path}: no target compiles it", flush=True)
            return False
        passed, output = run([CLANG, "-fsyntax-only", *flags, *self.precompiled.get(costly_headers_of(path), []), path])
        print(output, end="", flush=True)
        return passed

    def batches_of(self, chosen: list[str]) -> list[list[str]]:
        """Groups the sources by their targets, the longest batch first."""
        batches = defaultdict(list)
        for path in chosen:
            if path in self.flags:
                batches[path if defines_macros(path) else self.targets[path]].append(path)
        return sorted(batches.values(), key=lambda batch: -sum(map(os.path.getsize, batch)))

    def tidy(self, batch: list[str]) -> bool:
        """Checks the sources as one file, so that their headers are read once.

        They are joined and not included, since the analyzer and some warnings look only at the main file.
        """
        texts = [Path(path).read_text().removesuffix("\n") + "\n" for path in batch]
        lines_before = [0, *accumulate(text.count("\n") for text in texts)]
        joined = self.build / batch[0].replace("/", "-")
        joined.write_text("".join(texts))
        # clang-tidy looks for its settings beside the file that it is given, so it is shown the file in this place.
        shown = Path(batch[0]).resolve()
        overlay = joined.with_suffix(".json")
        overlay.write_text(json.dumps({"version": 0, "use-external-names": False, "roots": [
            {"type": "file", "name": str(shown), "external-contents": str(joined)}]}))
        folders = sorted({f"-iquote{Path(path).resolve().parent}" for path in batch})
        passed, output = run([CLANG_TIDY, "--quiet", f"--vfsoverlay={overlay}", str(shown), "--",
                              *self.flags[batch[0]], *folders])

        def real_position(match: re.Match[str]) -> str:
            line = int(match[1])
            index = bisect_right(lines_before, line - 1) - 1
            return f"{batch[index]}:{line - lines_before[index]}"

        print(re.sub(rf"{re.escape(str(shown))}:(\d+)", real_position, output), end="", flush=True)
        return passed


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/tidy", description=__doc__)
    parser.add_argument("build", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--all", action="store_true", help="check the whole tree")
    parser.add_argument("files", nargs="*", help="check these, and what includes them")
    args = parser.parse_intermixed_args()

    listed = git("ls-files", "--cached", "--others", "--exclude-standard", "--", "*.cpp", "*.h")
    files = [path for path in listed if Path(path).is_file()]
    named = [os.path.relpath(path) for path in args.files]
    if unknown := sorted(set(named) - set(files)):
        parser.error(f"not a C++ file of the project: {', '.join(unknown)}")
    chosen = files if args.all else choose(files, named or changed_files())
    print(f"Checking {len(chosen)} of {len(files)} C++ files.", flush=True)

    checker = Checker(args.build)
    users = Counter(costly_headers_of(path) for path in chosen)
    shared = [headers for headers, count in users.items() if headers and count >= MIN_USERS_TO_PRECOMPILE]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        list(pool.map(checker.precompile, shared))
        tidied = pool.map(checker.tidy, checker.batches_of(chosen))
        compiled = pool.map(checker.compile_alone, filterfalse(is_first_include_of_its_source, chosen))
        passed = all([*tidied, *compiled])
    for precompiled in checker.precompiled.values():
        os.remove(precompiled[-1])
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
