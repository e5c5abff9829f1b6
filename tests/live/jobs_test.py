"""Open runs, through the program."""

import json

from harness import LiveTest

SITE = ["domain.pddl", "problem.pddl"]


class OpenRunTest(LiveTest):
    def setUp(self):
        super().setUp()
        self.use_jobs_example()

    def begin(self, *flags):
        self.run_process = self.dispatcher("run", *SITE, "--open", "--trace", "t", *flags)

    @staticmethod
    def ride(name, robot, way="hall basement", **more):
        return {"job": name, "goal": "(and)", "plan": f"0: (ride {robot} lift1 {way}) [15]", **more}

    def operator(self, **fields):
        return self.join("orders", agents=[], **fields)

    def add(self, peer, job):
        peer.say("add", **job)
        return peer.hear("job", job=job["job"])

    def test_a_job_is_taken_before_its_controller_comes_and_its_life_is_told(self):
        self.begin()
        watcher = self.operator(subscribe=True)
        first = json.loads((self.folder / "first.json").read_text())
        flags = [word for key in ("objects", "init", "goal") for word in (f"--{key}", first[key])]
        taken = self.ctl("add", "maps", *flags, "--plan", "first.plan", "--due", "1000", "--priority", "2")
        self.assertEqual((taken["state"], taken["agent"], taken["due"], taken["priority"]), ("waiting", "ada", 1000, 2))
        self.assertIn("waits for its controller", self.ctl("jobs")["jobs"][0]["reason"])

        ada = self.join("ada")
        self.assertEqual(ada.hear("dispatch")["job"], "maps")
        watcher.hear("job", state="running")
        self.assertEqual(self.ctl("status")["jobs"]["in_hand"], 1)
        ada.say("finished", id=1)
        ada.perform(6)
        self.assertFalse(watcher.hear("job", state="done")["late"])
        self.assertEqual(self.ctl("jobs", "maps")["state"], "done")
        self.ctl("close")
        self.assertEqual(self.assert_ends(self.run_process, "success")["jobs"]["done"], 1)
        self.assertTrue(json.loads(self.leeway("replay", "t", "--json").stdout)["same"])

    def test_refusals_name_their_cause_and_change_nothing(self):
        self.begin()
        orders = self.operator()
        self.add(orders, self.ride("down", "ada"))
        for job, cause, text in (
                (self.ride("down", "bob"), "name_taken", "taken by another job"),
                (self.ride("again", "ada"), "invalid_job", "needs (at ada hall)"),
                (self.ride("typo", "adda"), "invalid_job", "did you mean 'ada'?"),
                (self.ride("long", "bob", plan="0: (ride bob lift1 hall basement) [15]\n" * 1001), "too_large", "1000"),
                (self.ride("wide", "bob", init=" " * 140_000), "too_large", "128 KiB")):
            orders.say("add", **job)
            self.assertIn(text, orders.hear("error", cause=cause)["message"])
        orders.say("add", **self.ride("hasty", "bob", prioriti=1))
        self.assertIn("did you mean 'priority'?", orders.hear("error")["message"])
        self.assertIn("no job 'none'", self.ctl("drop", "none", code=2))
        self.assertEqual([job["job"] for job in self.ctl("jobs")["jobs"]], ["down"])
        self.assertEqual(self.ctl("drop", "down")["state"], "dropped")
        self.ctl("close")
        self.assert_ends(self.run_process, "success")

    def test_a_long_list_comes_in_parts_and_ctl_joins_them(self):
        self.begin()
        orders = self.operator()
        for number in range(70):
            self.add(orders, self.ride(f"j{number}", "ada", "basement hall" if number % 2 else "hall basement"))
        self.ctl("withdraw", "ada")
        listed = self.ctl("jobs")
        self.assertEqual([job["job"] for job in listed["jobs"]], [f"j{number}" for number in range(70)])
        self.assertEqual((listed["withdrawn"], listed["totals"]["in_hand"]), (["ada"], 70))

    def test_the_trace_is_rotated_and_the_run_resumes_from_its_last_part(self):
        self.begin("--retire-after", "4", "--keep-parts", "2")
        orders, ada = self.operator(), self.join("ada")
        jobs = [self.ride(f"j{number}", "ada", "basement hall" if number % 2 else "hall basement")
                for number in range(31)]
        for job in jobs[:-1]:
            self.add(orders, job)
            ada.hear("ack", id=ada.perform()[0])
        self.add(orders, jobs[-1])
        last = ada.hear("dispatch")["id"]
        self.run_process.kill()
        parts = sorted(path.name for path in self.folder.glob("t.part*"))
        self.assertEqual(len(parts), 2)
        self.assertIn("would repeat actions", self.leeway("resume", parts[0], code=2).stderr)

        second = self.dispatcher("resume", "t")
        orders = self.operator()
        self.assertEqual(self.add(orders, jobs[0])["state"], "done")
        ada = self.join("ada", running=[1, last])
        ada.say("finished", id=1)
        ada.hear("ack", id=1)
        ada.say("finished", id=last)
        orders.say("close")
        result = self.assert_ends(second, "success")
        self.assertEqual((result["jobs"]["done"], result["finished"], last), (31, 31, 31))
        self.assertTrue(json.loads(self.leeway("replay", "t", "--json").stdout)["same"])
        self.assertIn("is kept of the trace begins at", self.leeway("replay", "t", "--until", "0", code=2).stderr)
        (self.folder / "t").unlink()
        self.assertIn("exists already", self.leeway("run", *SITE, "--open", "--trace", "t", code=2).stderr)

    def test_a_replay_writes_the_whole_day_across_the_parts(self):
        flags = "--jobs", "jobs.jsonl", "--delay", "0.8:1.5"
        self.leeway("simulate", *SITE, *flags, "--plan-out", "whole")
        self.leeway("simulate", *SITE, *flags, "--plan-out", "retired", "--retire-after", "10", "--trace", "t")
        replayed = json.loads(self.leeway("replay", "t", "--plan-out", "replayed", "--csv-out", "c", "--json").stdout)
        self.assertGreater(replayed["parts"], 2)
        whole, *others = (sorted((self.folder / name).read_text().splitlines())
                          for name in ("whole", "retired", "replayed"))
        self.assertEqual(others, [whole, whole])
        ids = sorted(int(row.split(",")[0]) for row in (self.folder / "c").read_text().splitlines()[1:])
        self.assertEqual(ids, list(range(1, len(whole) + 1)))
        self.assertEqual(json.loads(self.leeway("replay", "t", "--until", "20", "--json").stdout)["time"], 20)

    def test_a_file_of_jobs_is_read_as_people_save_it_and_a_bad_line_is_named(self):
        text = (self.folder / "jobs.jsonl").read_text()
        expected = self.leeway("simulate", *SITE, "--jobs", "jobs.jsonl", "--json").stdout
        for encoding, line_end in ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r"), ("utf-8", "\n\n"):
            (self.folder / "saved").write_bytes(text.replace("\n", line_end).encode(encoding))
            self.assertEqual(self.leeway("simulate", *SITE, "--jobs", "saved", "--json").stdout, expected)
        self.write("bad", text + '{"time": 1, "type": "close"}\n')
        self.assertIn("bad:13: the time 1.000 is before", self.leeway("simulate", *SITE, "--jobs", "bad",
                                                                      code=2).stderr)
        self.write("bad", json.dumps({"time": 0, "type": "add", **self.ride("lost", "cleo")}) + "\n" + text)
        result = json.loads(self.leeway("simulate", *SITE, "--jobs", "bad", "--json", code=1).stdout)
        self.assertEqual(result["jobs"]["done"], 12)
        self.assertIn("the job 'lost' is refused", result["reason"])

    def test_what_needs_one_plan_is_refused(self):
        self.leeway("simulate", *SITE, "--jobs", "jobs.jsonl", "--trace", "t")
        for words, text in ((["run", *SITE, "first.plan", "--open"], "has no plan"),
                            (["replay", "t", "--deadline", "5"], "not an open one"),
                            (["audit", "t"], "not an open one")):
            self.assertIn(text, self.leeway(*words, code=2).stderr)
