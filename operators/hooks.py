"""Blender's application handlers, added and removed as a set."""

from collections.abc import Callable
from typing import Any

from bpy.app import handlers


class Hooks:
    """Functions by the name of the handler list that is to call them. They outlive file loads."""

    def __init__(self, **functions: Callable[..., None]) -> None:
        persistent: Any = handlers.persistent
        self._functions = {name: persistent(each) for name, each in functions.items()}

    def add(self) -> None:
        """Have Blender call them."""
        for name, function in self._functions.items():
            getattr(handlers, name).append(function)

    def remove(self) -> None:
        """Stop that, even if a script has emptied a list meanwhile."""
        for name, function in self._functions.items():
            if function in (calls := getattr(handlers, name)):
                calls.remove(function)
