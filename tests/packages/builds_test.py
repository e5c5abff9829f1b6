"""Builds from the git URL $LEEWAY_GIT."""

import json
import os
import shutil
import sys

from shell import FILES, HEAVY_PACKAGES, ROOT, ShellTest, without

URL = os.environ["LEEWAY_GIT"]


class BuildsTest(ShellTest):
    def test_with_every_option_off_the_demo_runs_and_the_rest_is_refused_by_name(self):
        self.call("git", "clone", "--quiet", URL, ".")
        os.environ["CCACHE_BASEDIR"] = str(self.folder)
        self.build(".", *(f"-DLEEWAY_{name}=OFF" for name in ("Z3", "TLS", "MQTT", "WEB", "GRAPHML")),
                   "-DBUILD_TESTING=OFF", *without(["Catch2", "valijson", "OpenSSL", "pugixml"]))
        self.assertNotRegex(self.call("ldd", "build/leeway"), "libz3|libssl|mosquitto|pugixml")
        self.assertEqual(json.loads(self.call("build/leeway", "demo", "--json"))["simulate"]["outcome"], "success")

        self.call("build/leeway", "init", ".", "--example", "warehouse")
        self.call("build/leeway", "simulate", *FILES, "--trace", "t")
        (self.folder / "network.xml").write_text("<graphml/>")
        for option, words in [("Z3", ["partialize", *FILES, "--reorder"]),
                              ("TLS", ["ctl", "status", "--connect", "127.0.0.1:1", "--tls"]),
                              ("MQTT", ["bridge", "vda5050", "--config", "vda5050.json", "--connect", "unix:s"]),
                              ("WEB", ["report", "t", "--out", "t.html"]),
                              ("GRAPHML", ["network", "check", "network.xml"])]:
            with self.subTest(option):
                self.assertIn(f"LEEWAY_{option}", self.call("build/leeway", *words, code=3))

    def test_fetch_content_needs_nothing_heavy_and_leaves_its_parent_alone(self):
        shutil.copytree(ROOT / "configs/fleet", self.folder, dirs_exist_ok=True)
        self.build(ROOT / "examples", f"-DLEEWAY_GIT={URL}", "-DBUILD_TESTING=ON",
                   *without([*HEAVY_PACKAGES, "pugixml"]))
        self.assert_examples_work()
        cache = (self.folder / "build/CMakeCache.txt").read_text()
        self.assertIn("CMAKE_BUILD_TYPE:STRING=\n", cache)
        self.assertNotRegex(cache, "libz3|libmosquitto\\.")
        self.call("cmake", "--install", "build", "--prefix", "installed")
        self.assertFalse((self.folder / "installed").exists())

    def test_the_python_package_is_built_from_a_git_url_and_its_wheel_runs_the_example(self):
        self.call(sys.executable, "-m", "venv", "venv")
        self.call("venv/bin/pip", "wheel", "--no-deps", f"git+{URL}")
        [wheel] = self.folder.glob("leeway-*.whl")
        self.call("venv/bin/pip", "install", f"{wheel}[unified-planning]")
        self.call("venv/bin/python", shutil.copy(ROOT / "examples/delayed_run.py", self.folder))
        [page] = self.folder.glob("*.html")
        self.assertIn("<canvas", page.read_text())

    def test_the_python_client_installs_with_pip(self):
        self.call("git", "clone", "--quiet", URL, "clone")
        # With the system's setuptools, so that nothing is downloaded.
        self.call(sys.executable, "-m", "venv", "--system-site-packages", "venv")
        self.call("venv/bin/pip", "install", "--no-index", "--no-build-isolation", "./clone/clients/python")
        shutil.rmtree(self.folder / "clone")
        self.assertIn("/venv/", self.call("venv/bin/python", "-c", "import leeway_client as c; print(c.__file__)"))
