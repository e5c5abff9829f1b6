"""leeway serve."""

import itertools
import re
import shutil
import signal

from harness import FILES, LEEWAY, ROOT, LiveTest

ANT = ["(pick ant tea rack1)", "(drive ant rack1 dock)"]
BEE = ["(pick bee rice rack2)"]


class ServiceTest(LiveTest):
    def setUp(self):
        super().setUp()
        self.service = self.serve()

    def serve(self):
        return self.dispatcher("serve", "--dir", "runs")

    def submit(self, plan, *flags, code=0):
        self.set_plan(plan)
        return self.ctl("submit", *FILES, *flags, code=code)

    def states(self):
        return [run.get("outcome", run["state"]) for run in self.ctl("runs")["runs"]]

    def test_plans_run_side_by_side_or_in_turn_and_no_id_comes_twice(self):
        ant, bee = self.join("ant"), self.join("bee")
        self.submit(ANT)
        self.assertEqual(self.submit(ANT[:1])["reason"], "waits for run 1: both use ant")
        self.assertEqual(self.submit(BEE)["state"], "running")
        self.assertEqual(self.states(), ["running", "queued", "running"])
        follower = self.controller("ctl", "follow", "--run", "2")
        follower.await_line("waits for run 1")
        ids = bee.perform() + ant.perform(3)
        self.assert_ends(follower, "success")
        self.assertEqual(len(set(ids)), 4)
        self.assertEqual(self.states(), ["success"] * 3)
        self.assertEqual(self.ctl("follow", "--run", "1")["outcome"], "success")
        ant.say("finished", id=ids[1])
        ant.hear("ack", id=ids[1])
        for number in (1, 2, 3):
            self.leeway("replay", f"runs/{number}.trace")

    def test_plans_with_different_agents_wait_for_each_other_if_they_need_one_dock(self):
        bee = self.join("bee")
        self.submit(ANT)
        self.assertEqual(self.submit(["(drive bee rack2 dock)"])["reason"], "waits for run 1: both rest on (free dock)")
        self.ctl("cancel", "--run", "2")
        self.submit(BEE)
        bee.hear("dispatch", action="pick")
        self.write("new.txt", "(drive bee rack2 dock)")
        self.assertIn("would cross run 1", self.ctl("plan", "new.txt", "--run", "3", code=2))

    def test_a_query_is_confirmed_like_any_message(self):
        desk = self.join("desk", agents=[])
        for query in "runs", "status":
            desk.say(query, confirm=True)
            desk.hear("runs")
            desk.hear("ok")

    def test_a_bad_submission_is_refused_and_disturbs_nothing(self):
        ant = self.join("ant")
        self.submit(ANT)
        self.assertIn("plan.txt:1:2: unknown action 'fly'", self.submit(["(fly ant)"], code=2))
        self.assertIn("The plan is invalid", self.submit(["(drop bee rice rack2)"], code=2))
        self.write("tight.json", {"actions": {"wave": {"retries": 1}}})
        for flag in ("--settings", "--config"):
            self.assertIn("wave", self.submit(BEE, flag, "tight.json", code=2))
        desk = self.join("desk", agents=[])
        texts = {name: (self.folder / file).read_text() for name, file in zip(("domain", "problem", "plan"), FILES)}
        for fields, complaint in (({}, "needs the texts"), ({**texts, "domain": "("}, "domain:1:1"),
                                  ({**texts, "settings": '{"planner": "true"}'}, "may name a planner")):
            desk.say("submit", **fields)
            self.assertIn(complaint, desk.hear("error")["message"])
        ant.perform(2)
        ant.hear("done", outcome="success")
        self.assertEqual(self.states(), ["success"])
        self.assertEqual(sorted(path.name for path in (self.folder / "runs").iterdir()), ["1.trace", "service.json"])

    def test_a_refusal_names_the_submitters_file_and_the_place_in_it(self):
        self.set_plan(ANT)
        self.write("bad domain.pddl", "\n\n(define (domain warehouse) (:predicats))")
        self.write("bad.pddl", (self.folder / "problem.pddl").read_text().replace("(stands ant", "(stans ant"))
        self.write("bad.txt", "(pick ant tea rack1)\n(drive ant rack1 dok)")
        self.write("empty.pddl", "")
        self.write("invalid.txt", "(drop bee rice rack2)")
        self.write("names.json", '{\n\n  "actions": {"wave": {"retries": 1}}}')
        self.write("sensed.json", {"sensed": ["fre"]})
        self.write("tight.json", {"gaps": [{"from": first, "to": second, "min": 5}
                                           for first, second in (ANT, ANT[::-1])]})
        for words, complaint in (
                (["bad domain.pddl", *FILES[1:]], r"refused: bad domain.pddl:3:\d+: "),
                ([FILES[0], "bad.pddl", FILES[2]], r"refused: bad.pddl:\d+:\d+: .*stans"),
                ([FILES[0], "empty.pddl", FILES[2]], "empty.pddl: the file is empty"),
                ([*FILES[:2], "bad.txt"], r"refused: bad.txt:2:\d+: .*dok"),
                ([*FILES[:2], "invalid.txt"], r"invalid.txt: .*invalid .*line 1"),
                ([*FILES, "--settings", "names.json"], r"refused: names.json:3:\d+: .*wave"),
                ([*FILES, "--config", "names.json"], r"refused: names.json:3:\d+: .*wave"),
                ([*FILES, "--settings", "sensed.json"], "with sensed.json: .*'fre'"),
                ([*FILES, "--settings", "tight.json"], "plan.txt, with tight.json: .*no schedule")):
            self.assertRegex(self.ctl("submit", *words, code=2), complaint)
        self.submit(ANT)
        self.assertRegex(self.ctl("plan", "bad.txt", code=2), r"bad.txt:2:\d+: .*dok")
        self.assertRegex(self.ctl("plan", "invalid.txt", code=2), r"invalid.txt: .*\(drop bee rice rack2\)")

    def test_the_submitter_hears_the_warnings_that_run_would_give(self):
        self.set_plan(ANT)
        self.write("other.pddl", (self.folder / "problem.pddl").read_text().replace("(:domain ", "(:domain other-"))
        files = [FILES[0], "other.pddl", FILES[2]]
        expected = re.findall("warning: .*other.pddl:.*", self.leeway("check", *files).stderr)
        self.assertEqual(len(expected), 1)
        self.assertIn(expected[0], self.leeway("ctl", "submit", *files, "--connect", "unix:s").stderr)
        self.assertNotIn("other-", str(self.ctl("submit", *FILES)["warnings"]))
        self.write("late.json", {"deadline": 1})
        self.assertIn("is due by 1.000", self.ctl("submit", *FILES, "--settings", "late.json")["warnings"][-1])

    def test_ctl_refuses_news_that_no_open_run_knows_and_warns_of_news_that_none_takes(self):
        def warning(*words):
            return self.leeway("ctl", *words, "--connect", "unix:s").stderr

        self.assertIn("is not kept", warning("fact", "(free dock)", "false"))
        self.assertIn("expected a name", self.ctl("fact", "(not (free dock))", "true", code=2))
        for plan in (ANT, BEE):
            self.submit(plan)
            for words, complaint in ((["fact", "(fre dock)", "false"], "did you mean 'free'"),
                                     (["fact", "(vacant dock)", "false"], "unknown predicate"),
                                     (["fact", "(free dok)", "false"], "did you mean 'dock'"),
                                     (["fact", "(free dock ant)", "false"], "takes 1 argument"),
                                     (["fact", "(battery ant)", "true"], "is a fluent"),
                                     (["reading", "(batery ant)", "5"], "did you mean 'battery'"),
                                     (["reading", "(battery antt)", "5"], "did you mean 'ant'"),
                                     (["reading", "(battery)", "5"], "takes 1 argument"),
                                     (["reading", "(battery dog)", "5", "--run", "1"], "unknown object")):
                self.assertIn(complaint, self.ctl(*words, code=2))
            self.assertEqual(warning("fact", "(free dock)", "true"), "")
        self.write("problem.pddl", (self.folder / "problem.pddl").read_text().replace("cat", "dog"))
        self.assertEqual(self.submit(ANT[:1])["state"], "queued")
        self.assertIn("is not kept", warning("reading", "(battery dog)", "5"))

    def test_a_controller_hears_once_of_news_that_no_run_knows_and_a_later_run_still_gets_it(self):
        ant = self.join("ant")
        ant.say("fact", fact="(fre dock)", value=False, confirm=True)
        self.assertTrue(ant.hear("ok")["unused"])
        self.submit(ANT[:1])
        self.assertIn("did you mean 'free'", ant.hear("warning")["message"])
        self.service.await_line(r"ant: no open run can use \(fre dock\)")
        ant.say("reading", fluent="(batery ant)", value=5)
        self.assertIn("did you mean 'battery'", ant.hear("error")["message"])
        ant.say("fact", fact="(free ant)", value=False)
        self.assertIn("but argument 1 of 'free'", ant.hear("error")["message"])

        dog = self.join("dog", subscribe=True)
        dog.say("reading", fluent="(battery dog)", value=6)
        dog.say("reading", fluent="(battery dog)", value=5, confirm=True)
        self.assertIn("unknown object 'dog'", dog.hear("ok")["reason"])
        self.assertEqual(sum("battery dog" in each["message"] for each in dog.heard if each["type"] == "warning"), 1)
        self.write("problem.pddl", (self.folder / "problem.pddl").read_text().replace("bee", "dog"))
        self.submit(["(drive dog rack2 dock)"])
        self.assertIn("(battery dog)", dog.hear("warning", kind="resource")["message"])

    def test_the_unit_starts_a_service_with_what_systemd_247_gives_it(self):
        unit = (ROOT / "configs/service/leeway.service").read_text()
        command = re.search("(?m)^ExecStart=leeway (.*)", unit)[1]
        self.write("config.json", {"listen": "unix:unit"})
        self.write(re.search("(?m)^LoadCredential=(.*):", unit)[1], "sesame")
        for blank in ("%S", "${CREDENTIALS_DIRECTORY}", "/etc/leeway"):
            command = command.replace(blank, ".")
        self.assertNotRegex(command, "[%$]")
        self.spawn(LEEWAY, *command.split()).await_line("listening on")
        self.leeway("ctl", "runs", "--connect", "unix:unit", "--token-file", "token")

    def test_a_restart_resumes_what_was_running_and_keeps_the_queue(self):
        ant, bee = self.join("ant"), self.join("bee")
        self.submit(ANT)
        self.submit(ANT[:1])
        self.submit(BEE)
        first = ant.hear("dispatch")
        ids = [first["id"], *bee.perform()]
        bee.hear("done")
        self.assertIn("another service", self.leeway("serve", "--dir", "runs", "--listen", "unix:x", code=3).stderr)
        for stop in (signal.SIGKILL, signal.SIGTERM):
            self.service.child.send_signal(stop)
            self.service.end()
            self.service = self.serve()
            self.assertEqual(self.states(), ["running", "queued", "success"])
        again = self.join("ant", run=first["run"], running=[first["id"]])
        self.assertEqual(again.welcome["run"], ant.welcome["run"])
        again.say("finished", id=first["id"])
        ids += again.perform(2)
        again.hear("done")
        self.assertEqual(ids, [1, 2, 3, 4])
        self.assertEqual(self.states(), ["success"] * 3)

    def test_a_kill_before_after_or_in_the_write_of_each_report_loses_and_repeats_nothing(self):
        plan = [*ANT, "(drop ant tea dock)", "(drive ant dock park)"]
        self.submit(plan)
        ant = self.join("ant")
        orders = [ant.hear("dispatch")]
        for _ in plan[1:]:
            number = orders[-1]["id"]
            for report, moment in itertools.product(("started", "finished"), ("before", "in", "after")):
                if moment != "before":
                    # The answer to a question leaves only once the report is synced. The robot acts on nothing here.
                    ant.say(report, id=number)
                    ant.say("runs")
                    ant.hear("runs")
                    self.assertNotIn(("dispatch", number), [(each["type"], each.get("id")) for each in ant.heard])
                self.service.kill()
                if moment == "in":
                    trace = self.folder / "runs/1.trace"
                    trace.write_bytes(trace.read_bytes()[:-9])
                self.service = self.serve()
                self.assertEqual("dropped a torn last record" in self.service.log, moment == "in")
                ant = self.join("ant", run=orders[0]["run"], running=[number])
            ant.say("finished", id=number)
            orders.append(ant.hear("dispatch"))
        ant.say("finished", id=orders[-1]["id"])
        ant.hear("done", outcome="success")
        self.assertEqual([(each["id"], f"({each['action']} {' '.join(each['args'])})") for each in orders],
                         list(enumerate(plan, 1)))

    def test_what_was_queued_behind_a_run_that_did_not_succeed_begins_paused(self):
        ant = self.join("ant", subscribe=True)
        self.submit(ANT)
        self.submit(ANT[:1])
        self.ctl("abort", "--run", "1")
        ant.say("cancelled", id=ant.hear("cancel")["id"])
        ant.hear("done", outcome="cancelled")
        self.assertEqual(self.states(), ["cancelled", "paused"])
        self.service.await_line("run 2: .*begins paused, since run 1 did not succeed")
        self.assertFalse(self.ctl("status")["clock_started"])
        self.assertEqual(self.ctl("runs")["runs"][1]["reason"], "run 1 did not succeed")
        self.ctl("resume")
        ant.perform()
        ant.hear("done", outcome="success")

    def test_an_abort_that_ends_a_run_at_once_is_confirmed(self):
        self.submit(ANT)
        self.assertEqual(self.ctl("abort")["type"], "ok")
        self.assertEqual(self.states(), ["cancelled"])

    def test_a_plan_for_a_robot_that_may_still_be_moving_begins_paused(self):
        self.service.kill()
        self.dispatcher("serve", "--dir", "runs", "--patience", "0")
        for comes_to_rest, state in ((True, "running"), (False, "paused")):
            ant = self.join("ant")
            self.submit(ANT)
            number = ant.hear("dispatch")["id"]
            ant.say("unknown", id=number)
            ant.hear("done", outcome="failed")
            if comes_to_rest:
                ant.say("finished", id=number)
                ant.hear("ack")
            self.assertEqual(self.submit(BEE)["state"], "waiting")
            self.ctl("abort")
            self.assertEqual(self.submit(ANT[:1])["state"], state)
            self.ctl("resume")
            ant.perform()
            ant.hear("done", outcome="success")

    def test_runs_that_demanded_a_token_are_not_resumed_without(self):
        self.service.kill()
        self.write("token", "sesame")
        guarded = self.dispatcher("serve", "--dir", "runs", "--token-file", "token")
        self.submit(ANT, "--token-file", "token")
        guarded.kill()
        self.assertIn("demands tokens", self.leeway("serve", "--dir", "runs", "--listen", "unix:s", code=2).stderr)

    def test_news_and_commands_find_their_runs(self):
        ant, bee = self.join("ant", subscribe=True), self.join("bee")
        ant.say("reading", fluent="(battery ant)", value=5, confirm=True)
        ant.hear("ok")
        run = self.submit(ANT)["run"]
        self.submit(BEE)
        ant.say("reading", fluent="(battery ant)", value=5)
        ant.hear("warning", kind="resource", run=run)
        self.assertIn("say which", self.ctl("abort", code=2))
        self.assertIn("no run '9'", self.ctl("status", "--run", "9", code=2))
        self.ctl("pause")
        self.assertEqual(self.states(), ["paused", "paused"])
        self.ctl("cancel", bee.hear("dispatch")["id"])
        bee.hear("cancel")

    def test_a_fact_that_has_changed_since_planning_fails_that_run_and_the_service_goes_on(self):
        self.service.kill()
        self.dispatcher("serve", "--dir", "runs", "--patience", "0")
        self.submit(ANT)
        self.ctl("fact", "(lies tea rack1)", "false")
        ant = self.join("ant")
        self.assertIn("(lies tea rack1)", ant.hear("done", outcome="failed")["reason"])
        self.submit(ANT[1:])
        ant.perform()
        ant.hear("done", outcome="success")

    def test_a_name_is_one_atom_in_any_case_in_domain_problem_plan_and_messages(self):
        self.write("domain.pddl", """(define (domain tanks) (:predicates (notFilling ?t) (away ?t))
            (:action Wait :parameters (?t) :effect (away ?t))
            (:action move :parameters (?t) :precondition (and (AWAY ?t) (NotFilling ?t)) :effect (not (away ?t))))""")
        self.write("problem.pddl", "(define (problem p) (:domain TANKS) (:objects Tub) (:init (NOTFILLING tub))"
                                   " (:goal (notfilling TUB)))")
        self.write("plan.txt", "(WAIT tUb)\n(Move TUB)\n")
        waiter = self.join("waiter", agents=["tub"], actions=["wAIT"], subscribe=True)
        mover = self.join("mover", agents=["TUB"], actions=["MOVE"])
        self.ctl("submit", *FILES)
        first = waiter.hear("dispatch", action="wait")
        waiter.say("fact", fact="(nOTfILLING tuB)", value=False)
        self.assertIn("(notfilling tub) from the initial state to (move tub)", waiter.hear("warning")["message"])
        waiter.say("finished", id=first["id"])
        waiter.say("fact", fact="(Notfilling TUb)", value=True)
        waiter.hear("withdrawn")
        mover.say("finished", id=mover.hear("dispatch", action="move", args=["tub"])["id"])
        mover.hear("done", outcome="success")

    def test_a_damaged_trace_stops_a_start_and_a_missing_one_holds_the_queue(self):
        self.submit(ANT)
        self.submit(ANT[:1])
        self.service.kill()
        trace = self.folder / "runs/1.trace"
        trace.write_text(trace.read_text().replace('"opened"', '"opemed"'))
        self.assertIn("move its trace out", self.leeway("serve", "--dir", "runs", "--listen", "unix:s", code=2).stderr)
        trace.unlink()
        self.serve()
        self.assertEqual(self.states(), ["failed", "paused"])

    def test_a_queued_run_cannot_be_begun_behind_the_back_of_its_service(self):
        self.submit(ANT)
        self.submit(ANT[:1])
        self.service.kill()
        (self.folder / "link").symlink_to("runs/2.trace")
        for name in ("runs/2.trace", "link"):
            self.assertIn("only 'leeway serve --dir", self.leeway("resume", name, "--listen", "unix:s", code=2).stderr)

    def test_the_stand_in_stays_from_plan_to_plan(self):
        robot = self.controller("robot", "--delay", "0:0")
        for plan in (ANT, BEE):
            self.assertEqual(self.submit(plan, "--follow")["outcome"], "success")
        robot.child.send_signal(signal.SIGTERM)
        self.assertEqual(robot.result(), {"outcome": "interrupted", "performed": 3})

    def test_a_folder_of_format_1_is_resumed(self):
        self.service.kill()
        shutil.rmtree(self.folder / "runs")
        shutil.copytree(ROOT / "tests/live/stored_service/format-1", self.folder / "runs")
        self.serve()
        self.assertEqual(self.states(), ["success", "running", "queued"])
        ant = self.join("ant", running=[2])
        ant.say("finished", id=2)
        self.assertEqual(ant.perform(2), [3, 4])
        ant.hear("done", outcome="success")
