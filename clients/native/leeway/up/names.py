# mypy: disable-error-code="import-untyped"
"""The PDDL names of a problem's types, fluents, actions and objects."""

from __future__ import annotations

import re
from typing import Any

from unified_planning.model import Action, Fluent, Object, Problem, Type

from ..errors import InputError

# "at" is missing on purpose: it is a common predicate, and Leeway tells it from a time by what follows.
_KEYWORDS = frozenset("""
    and or not imply exists forall when either object number define domain problem preference is-violated
    assign increase decrease scale-up scale-down start end over all duration total-time total-cost minimize maximize
    always sometime within at-most-once sometime-after sometime-before always-within hold-during hold-after
""".split())
_KINDS = (Object, Action, Fluent, Type)


class Names:
    """A name stays if PDDL allows it. Otherwise it goes to lower case, with "_" for odd characters, and gets a number
    if it would then be a keyword or another name of its kind."""

    def __init__(self, problem: Problem) -> None:
        groups: list[Any] = [problem.all_objects, problem.actions, problem.fluents, problem.user_types]
        self._names = {kind: _rename([each.name for each in items]) for kind, items in zip(_KINDS, groups)}
        self._items = {kind: {self._names[kind][each.name]: each for each in items}
                       for kind, items in zip(_KINDS, groups)}
        self._variables: dict[tuple[type, str, Type], str] = {}

    def of(self, item: Any) -> str:
        for kind in _KINDS:
            if isinstance(item, kind):
                if (name := self._names[kind].get(getattr(item, "name", ""))) is None:
                    raise InputError(f"the problem has no {kind.__name__.lower()} {getattr(item, 'name', item)}")
                return name
        raise TypeError(f"{item!r} has no PDDL name")

    def of_variable(self, variable: Any) -> str:
        """A parameter and a quantified variable may share a name, so each gets a number."""
        key = type(variable), variable.name, variable.type
        if key not in self._variables:
            self._variables[key] = f"?{_to_legal(variable.name)}-{len(self._variables)}"
        return self._variables[key]

    def find(self, kind: type, name: str) -> Any:
        if name not in self._items[kind]:
            raise InputError(f"the problem has no {kind.__name__.lower()} whose PDDL name is {name}")
        return self._items[kind][name]


def _to_legal(name: str) -> str:
    legal = re.sub(r"[^a-z0-9_-]", "_", name.lower())
    return legal if legal[:1].isalpha() else f"x_{legal}"


def _rename(names: list[str]) -> dict[str, str]:
    renamed = {name: name for name in names if _to_legal(name) == name and name not in _KEYWORDS}
    taken = {*renamed, *_KEYWORDS}
    for name in names:
        if name not in renamed:
            stem = new = _to_legal(name)
            count = 0
            while new in taken:
                count += 1
                new = f"{stem}_{count}"
            renamed[name] = new
            taken.add(new)
    return renamed
