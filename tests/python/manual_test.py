"""The Python that the README and the manual show."""

import contextlib
import doctest
import io
import re

from desk import ROOT, DeskTest


class ManualTest(DeskTest):
    def test_the_readmes_lines_run(self):
        [block] = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / "README.md").read_text())
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block, {})
        self.assertIn("(load green milk farm farm-dock)", printed.getvalue())

    def test_each_session_in_the_manual_prints_what_it_shows(self):
        blocks = re.findall(r"(?ms)^```pycon\n(.*?)^```", (ROOT / "docs/python.md").read_text())
        session = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "python.md", None, 0)
        failed, tried = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(session)
        self.assertEqual(failed, 0)
        self.assertGreater(tried, 20)
