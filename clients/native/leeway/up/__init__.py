# mypy: disable-error-code="import-untyped"
"""Leeway with unified-planning. `Converter` takes its problems and plans, and `register` adds Leeway's engines."""

try:
    import unified_planning  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "unified_planning":
        raise
    raise ModuleNotFoundError("leeway.up needs Leeway's extra [unified-planning]. Add it with: "
                              "pip install 'unified-planning>=1.3'", name=error.name) from None

from .converter import Converter
from .engines import Planner, Validator, register
from .features import Unsupported

__all__ = ["Converter", "Planner", "Unsupported", "Validator", "register"]
