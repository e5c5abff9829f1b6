"""The Leeway that is installed under $LEEWAY_PREFIX."""

import json
import os
import re
import sys
from pathlib import Path

from shell import FILES, HEAVY_PACKAGES, ROOT, ShellTest, without

PREFIX = Path(os.environ["LEEWAY_PREFIX"])
LEEWAY = PREFIX / "bin/leeway"
DOCUMENTS = PREFIX / "share/doc/leeway"
FIND_IT = f"-DCMAKE_PREFIX_PATH={PREFIX}"


class ProgramTest(ShellTest):
    def test_the_demo_and_the_example_run(self):
        self.assertEqual(json.loads(self.call(LEEWAY, "demo", "--json"))["simulate"]["outcome"], "success")
        self.call(LEEWAY, "init", ".")
        self.assertEqual(json.loads(self.call(LEEWAY, "simulate", *FILES, "--json"))["finished"], 18)

    def test_the_man_page_has_every_command_and_flag(self):
        page = self.call("man", "--warnings", "-l", PREFIX / "share/man/man1/leeway.1.gz",
                         env={**os.environ, "MANWIDTH": "120", "LC_ALL": "C"})
        self.assertNotRegex(page, "(?m)^(troff|<standard input>)")
        commands = re.findall(r"(?m)^  ([a-z]+) ", self.call(LEEWAY, "--help"))
        self.assertIn("simulate", commands)
        for command in commands:
            self.assertIn(f"leeway {command}", page)
            for flag in set(re.findall(r"(?m)^  (--[a-z-]+)", self.call(LEEWAY, command, "--help"))):
                self.assertIn(flag, page)

    def test_the_shells_complete_commands_flags_and_values(self):
        in_bash = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _leeway; echo "${COMPREPLY[@]}"'
        for typed, offered in [("sim", ["simulate"]), ("network m", ["minimize"]), ("ctl pa", ["pause"]),
                               ("network minimize a --ou", ["--out"]), ("run a b --no-", ["--no-trace"]),
                               ("partialize a --optimize f", ["flexibility"]), ("check --no-", []),
                               ("ctl --connect pa", []), ("ctl cancel pa", [])]:
            with self.subTest(typed):
                self.assertEqual(self.call("bash", "-c", in_bash, PREFIX / "share/bash-completion/completions/leeway",
                                           "leeway", *typed.split()).split(), offered)
                lines = self.call("fish", "--no-config", "-c", "source $argv[1]; complete -C $argv[2]",
                                  PREFIX / "share/fish/vendor_completions.d/leeway.fish", f"leeway {typed}")
                self.assertEqual([line.split()[0] for line in lines.splitlines()][:1], offered)

    def test_the_licences_and_the_python_client_are_there(self):
        self.assertIn("MIT License", (DOCUMENTS / "LICENSE").read_text())
        self.assertIn("Chart.js", (DOCUMENTS / "NOTICE").read_text())
        path = {} if PREFIX == Path("/usr") else {"PYTHONPATH": str(PREFIX / "lib/python3/dist-packages")}
        self.call(sys.executable, "-B", "-c", "from leeway_client import Controller", env=path)


class LibraryTest(ShellTest):
    def test_the_examples_build_and_run(self):
        self.call(LEEWAY, "init", ".")
        self.build(DOCUMENTS / "examples", FIND_IT)
        self.assertIn(f"leeway_DIR:PATH={PREFIX}/", (self.folder / "build/CMakeCache.txt").read_text())
        self.assert_examples_work()
        both = f"build/controller unix:s & '{LEEWAY}' run {' '.join(FILES)} --listen unix:s --speed 30 && wait $!"
        self.assertEqual(self.call("bash", "-c", both).count(" drives to "), 8)

    def test_only_the_controller_needs_more_than_fmt(self):
        self.build(DOCUMENTS / "examples", FIND_IT, *without([*HEAVY_PACKAGES, "nlohmann_json"]))
        self.assertTrue((self.folder / "build/embed").exists())
        self.assertFalse((self.folder / "build/controller").exists())

    def test_repair_is_a_component_that_brings_its_solver(self):
        (self.folder / "main.cpp").write_text("""#include <leeway/dispatcher/repair/repair.h>
            int main() { return leeway::dispatcher::repair_with({.reorders = true}) ? 0 : 1; }""")
        (self.folder / "CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.22)
            project(repairing CXX)
            find_package(leeway REQUIRED COMPONENTS dispatcher repair)
            add_executable(main main.cpp)
            target_link_libraries(main PRIVATE leeway::dispatcher leeway::repair)""")
        self.build(".", FIND_IT, *without(HEAVY_PACKAGES))
        self.call("build/main")

    def test_the_headers_are_those_of_the_manual_and_each_stands_alone(self):
        headers = sorted(str(path.relative_to(PREFIX / "include/leeway"))
                         for path in (PREFIX / "include/leeway").rglob("*.h"))
        self.assertEqual(headers, sorted(re.findall(r"`([a-z_/]+\.h)`", (ROOT / "docs/library.md").read_text())))
        for header in headers:
            with self.subTest(header):
                text = (PREFIX / "include/leeway" / header).read_text()
                self.assertIn("// Public.", text)
                self.assertNotRegex(text, r"#include <\S*[./]")
                self.call("c++", "-std=c++20", "-fsyntax-only", "-Wall", "-Wextra", "-Werror", f"-I{PREFIX}/include",
                          "-x", "c++", "-", input=f"#include <leeway/{header}>\n")

    def test_all_of_it_goes_into_a_shared_library(self):
        (self.folder / "CMakeLists.txt").write_text(f"""cmake_minimum_required(VERSION 3.22)
            project(component CXX)
            find_package(leeway REQUIRED COMPONENTS stn dispatcher controller)
            foreach(name embed controller)
                add_library(${{name}} SHARED {DOCUMENTS}/examples/${{name}}.cpp)
                target_link_libraries(${{name}} PRIVATE leeway::leeway -Wl,--no-undefined)
            endforeach()""")
        self.build(".", FIND_IT)
        self.assertIn("leeway::dispatcher::Dispatcher::step", self.call("nm", "-C", "build/libembed.so"))
        self.assertIn("needs spdlog", " ".join(
            self.call("cmake", "-S", ".", "-B", "other", "-G", "Ninja", FIND_IT, *without(["spdlog"]), code=1).split()))
