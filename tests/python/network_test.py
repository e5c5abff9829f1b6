import itertools
import math
import pickle
import random
from fractions import Fraction
from pathlib import Path

import numpy

from desk import FILES, DeskTest
from leeway import ConflictError, InputError, Network, Plan, Text, Wait, exact


def floyd_warshall(names, constraints):
    distance = {(a, b): 0 if a == b else math.inf for a in names for b in names}
    for each in constraints:
        distance[each.start, each.end] = min(distance[each.start, each.end], each.max)
        distance[each.end, each.start] = min(distance[each.end, each.start], -each.min)
    for via, a, b in itertools.product(names, repeat=3):
        distance[a, b] = min(distance[a, b], distance[a, via] + distance[via, b])
    return distance


class NetworkTest(DeskTest):
    def test_through_any_changes_windows_conflicts_and_the_minimal_form_agree_with_floyd_warshall(self):
        draw, verdicts = random.Random(1), set()
        for _ in range(30):
            network = Network("abcde"[at] for at in range(5))
            for _ in range(10):
                low = draw.randint(-5, 8)
                if network.constraints and draw.random() < 0.2:
                    network.remove(draw.choice(network.constraints))
                elif network.constraints and draw.random() < 0.2:
                    network.change(draw.choice(network.constraints), max=low + 4)
                else:
                    network.add(*draw.sample("abcde", 2), min=draw.choice([None, low]), max=low + draw.randint(0, 9))
                distance = floyd_warshall("abcde", network.constraints)
                verdicts.add(is_consistent := all(distance[name, name] >= 0 for name in "abcde"))
                self.assertEqual(network.check(), is_consistent)
                if is_consistent:
                    self.assertEqual(network.windows(after="a"),
                                     {name: (-distance[name, "a"], distance["a", name]) for name in "abcde"})
                    self.assertEqual(floyd_warshall("abcde", network.minimize().constraints), distance)
                else:
                    cycle = network.conflict()
                    self.assertEqual(sum(min(each.max, -each.min) for each in cycle.constraints), -cycle.excess)
                    self.assertRaises(ConflictError, network.window, "b", after="a")
                    self.assertRaises(ConflictError, network.minimize)
        self.assertEqual(verdicts, {True, False})

    def test_an_uncertain_duration_needs_a_wait_or_cannot_be_controlled(self):
        network = Network(origin="z")
        network.add("load", "loaded", min=2, max=9, contingent=True)
        leave = network.add("leave", "loaded", min=-1, max=3)
        self.assertIn(Wait("leave", "load", "loaded", 6), network.minimize().waits)
        self.assertEqual(network.window("loaded"), (2, math.inf))
        network.change(leave, min=1, max=5)
        self.assertEqual((network.conflict().verdict, network.conflict().excess), ("uncontrollable", 3))
        self.assertIn("loaded - load may be as long as 9", repr(network.conflict()))
        network.remove("leave")
        self.assertTrue(network.check())

    def test_times_are_exact_to_a_millionth_whatever_their_type(self):
        network = Network(origin="z")
        for name, time in ("a", 0.1), ("b", Fraction(1, 5)), ("c", numpy.float32(0.5)), ("d", numpy.int64(7)):
            network.add(network.timepoints[-1], name, min=time)
        self.assertEqual(exact(network.window("d").earliest), Fraction(39, 5))
        self.assertRaisesRegex(TypeError, "a time is a number", network.add, "a", "b", min="3")
        self.assertRaisesRegex(InputError, "within 1e\\+12", network.add, "a", "b", min=math.nan)
        self.assertEqual(len(network.constraints), 4)

    def test_a_plans_network_is_the_programs_and_outlasts_a_file_and_a_pickle(self):
        self.program("compile", *FILES, "--out", "n.json")
        network = Plan(*FILES).network()
        self.assertEqual(set(network.constraints), set(Network.read(Path("n.json")).constraints))
        self.assertEqual(Network.read(Text(network.to_json())).windows(), network.windows())
        self.assertEqual(pickle.loads(pickle.dumps(network)).constraints, network.constraints)

    def test_a_study_reaches_the_best_chance_and_a_file_keeps_its_distributions(self):
        network = Network(origin="z")
        network.add("in", "baked", distribution="normal:10:1")
        network.add("fetch", "baked", min=1, max=3)
        study = Network.read(Text(network.to_json())).study(2000)
        self.assertAlmostEqual(study.success_rate, 0.6827, delta=0.03)
        gaps = numpy.subtract(study.samples["baked"], study.samples["fetch"])
        self.assertEqual(numpy.mean((gaps >= 1) & (gaps <= 3)), study.success_rate)
        self.assertEqual(network.study(20, probabilistic=False).success_rate, 0)

    def test_what_makes_no_sense_is_refused_by_name(self):
        network = Network()
        network.add("a", "c", min=1, max=2, contingent=True)
        self.assertRaisesRegex(InputError, "has no origin", network.window, "a")
        self.assertRaisesRegex(InputError, "no timepoint 'x'", network.window, "x", after="a")
        network.add("b", "c", min=1, max=2, contingent=True)
        with self.assertRaisesRegex(InputError, "^network: .*'c'") as caught:
            network.check()
        self.assertIsNone(caught.exception.line)
