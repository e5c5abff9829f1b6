"""Every relative link in README.md and docs/ resolves, both in a checkout and where the manual is installed."""

import re
import unittest
from pathlib import Path
from urllib.parse import unquote

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
INSTALLED = {"README.md", "LICENSE", "NOTICE", "configs", "docs", "examples"}  # As in cmake/install.cmake.


def unfenced(text):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", text)


def links_in(text):
    """The targets of inline links, images and link definitions, outside code."""
    text = re.sub(r"(?m)(?<=\n\n)(    .*\n)+", "", unfenced(text))
    text = re.sub(r"`[^`]*`", "", text)
    return re.findall(r"\]\(\s*([^)\s]+)[^)]*\)", text) + re.findall(r"(?m)^\[[^\]]+\]: *(\S+)", text)


def anchors_in(text):
    """As GitHub makes them from headings."""
    anchors = set()
    for heading in re.findall(r"(?m)^#+ +(.*?) *$", unfenced(text)):
        name = re.sub(r"[^\w\- ]", "", re.sub(r"\]\([^)]*\)", "", heading).lower()).replace(" ", "-")
        anchor, repeats = name, 0
        while anchor in anchors:
            repeats += 1
            anchor = f"{name}-{repeats}"
        anchors.add(anchor)
    return anchors


def fault_of(page, link):
    if re.match(r"[a-z]+:", link):
        return None
    path, _, anchor = unquote(link).partition("#")
    target = (page.parent / path).resolve() if path else page
    if not target.exists():
        return "there is no such file"
    if ROOT not in target.parents or target.relative_to(ROOT).parts[0] not in INSTALLED:
        return "that is not installed with the manual"
    if anchor and (target.suffix != ".md" or anchor not in anchors_in(target.read_text())):
        return "there is no such heading"
    return None


def pages_linked(folder, text):
    return {(folder / link.partition("#")[0]).resolve() for link in links_in(text)} & set(PAGES)


class LinksTest(unittest.TestCase):
    def test_every_link_resolves(self):
        faults = [f"{page.relative_to(ROOT)}: {link}: {fault}"
                  for page in PAGES for link in links_in(page.read_text()) if (fault := fault_of(page, link))]
        self.assertFalse(faults, "\n" + "\n".join(faults))

    def test_every_page_is_two_clicks_from_the_table_of_the_readme(self):
        table = (ROOT / "README.md").read_text().partition("\n## Manual\n")[2]
        first = pages_linked(ROOT, table)
        second = set().union(*(pages_linked(page.parent, page.read_text()) for page in first))
        self.assertEqual(set(PAGES[1:]) - first - second, set())

    def test_links_and_anchors_are_found(self):
        text = "# A `b`, c\n\n[x\ny](a.md#b) ![`z`](c.png) `[no](no)`\n\n    [no](no)\n\n```\n# no\n```\n## A b c\n"
        self.assertEqual(links_in(text), ["a.md#b", "c.png"])
        self.assertEqual(anchors_in(text), {"a-b-c", "a-b-c-1"})

    def test_broken_links_are_noticed(self):
        page = ROOT / "docs/commands.md"
        self.assertIsNone(fault_of(page, "#commands"))
        for link in ("nowhere.md", "#nowhere", "protocol.md#nowhere", "../CMakeLists.txt"):
            self.assertIsNotNone(fault_of(page, link), link)
