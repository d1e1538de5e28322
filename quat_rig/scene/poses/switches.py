"""A rig's switches: custom properties and the settings of constraints, with their twins."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...analysis.side_names import opposite_name, side_of
from ...base.arrays import Floats
from ...base.errors import UneditableError
from ..actions.clips import ObjectClip
from ..objects.copies import replace_on
from ..targets import Assignment, Target, check_local


@dataclass(frozen=True)
class SwitchHolder(Target):
    """An object, its data or a bone, or a `part` of one such as a constraint."""

    part: Any = None

    @property
    def holder(self) -> Any:
        return super().holder if self.part is None else self.part

    @property
    def group_name(self) -> str:
        return (self.bone or self.owner).name

    def values(self, name: str) -> Floats:
        value = _stored(self.holder, name)
        return np.array(0 if isinstance(value, str) else value, dtype=np.float64, ndmin=1)

    def defaults(self, name: str) -> Floats:
        return self.values(name)

    def data_path(self, name: str) -> str:
        return str(self.holder.path_from_id(name))


class Switch(NamedTuple):
    """One property. A custom one has a name such as `["IK_FK"]`."""

    target: SwitchHolder
    name: str

    @property
    def data_path(self) -> str:
        """The path of its curves."""
        return self.target.data_path(self.name)

    @property
    def label(self) -> str:
        """The name for reports."""
        return self.name.strip('[]"') if self.target.part is None else self.data_path

    @property
    def is_left(self) -> bool | None:
        """The side that its name, or that of its constraint or of that one's target, gives."""
        names = (self.name, *(getattr(self.target.part, n, "") for n in ("name", "subtarget")))
        return next((side for side in map(side_of, names) if side is not None), None)

    @property
    def value(self) -> Any:
        """As its curves have it, which for a custom enum is the number of the item."""
        return _stored(self.target.holder, self.name)

    def assignment(self, value: Any) -> Assignment:
        """What gives it the `value` of another switch."""
        holder, old = self.target.holder, self.value
        check_local(self.target)
        is_override = self.target.owner.override_library
        if is_override and not holder.is_property_overridable_library(self.name):
            raise UneditableError("it is not Library Overridable; tick that in the rig's own file")
        if self.name.startswith("[") and isinstance(getattr(holder, self.name), str):
            items = holder.id_properties_ui(_key(self.name)).as_dict()["items"]
            if (value := {each[-1]: each[0] for each in items}.get(value)) is None:
                raise UneditableError("it lacks the item that its twin is set to; add that")
        elif isinstance(old, int):
            value = type(old)(round(value))
        return Assignment(holder, self.name, value)


class SwitchFinder:
    """Pairs the switches of one rig."""

    def __init__(
        self, owner: Any, clips: Iterable[ObjectClip], twin_names: Mapping[str, str]
    ) -> None:
        self._twin_names = twin_names
        self._keyed: dict[Any, set[str]] = defaultdict(set)
        self._paths = {path for clip in clips for path in clip.by_path}
        for path in self._paths:
            parent, _, name = path.rpartition(".")
            if parent.startswith("constraints[") or '"].constraints[' in parent:
                try:
                    owner.path_resolve(path)
                except ValueError:  # a curve of something that has been deleted
                    continue
                self._keyed[owner.path_resolve(parent)].add(name)

    def pairs(self, target: Target, twin: Target) -> Iterator[tuple[Switch, Switch]]:
        """The switches of `target`, each with the one of `twin` that does its job there.

        On a centre bone, an object or its data, a switch without a side is its own twin.
        """

        def pair(name: str, twins_name: str, parts: Any = (None, None)) -> tuple[Switch, Switch]:
            return (
                Switch(SwitchHolder(target.owner, target.bone, parts[0]), name),
                Switch(SwitchHolder(twin.owner, twin.bone, parts[1]), twins_name),
            )

        own, others = _numbers(target.holder), _numbers(twin.holder)
        for key, size in own.items():
            if others.get(other := opposite_name(key, others) or key) == size:
                both = pair(_custom(key), _custom(other))
                # An array without keys is no switch, but such as a colour or a stored offset.
                if not size or any(each.data_path in self._paths for each in both):
                    yield both
        for a, b, is_in_step in self._constraint_pairs(target.holder, twin.holder):
            names = self._keyed.get(a, set()) | self._keyed.get(b, set())
            # Unkeyed influences in other places of a stack differ by design, as in 1 and then 0.5.
            if is_in_step and a.influence != b.influence:
                names.add("influence")
            yield from (pair(name, name, (a, b)) for name in sorted(names))

    def _constraint_pairs(self, holder: Any, twin: Any) -> Iterator[tuple[Any, Any, bool]]:
        """Also the targets of Armature constraints. True where two have one place in the stack."""
        own, others = (list(getattr(each, "constraints", ())) for each in (holder, twin))
        for place, constraint in enumerate(own):
            alike = {each.name: each for each in others if each.type == constraint.type}
            named = alike.get(opposite_name(constraint.name, alike) or constraint.name)
            other = self._opposite(constraint, named, alike.values())
            if other is None:
                continue
            yield constraint, other, others.index(other) == place
            parents = list(other.targets) if constraint.type == "ARMATURE" and self._keyed else []
            for number, parent in enumerate(constraint.targets if parents else ()):
                usual = parents[number] if number < len(parents) else None
                if (opposite := self._opposite(parent, usual, parents)) is not None:
                    yield parent, opposite, False

    def _opposite(self, part: Any, usual: Any, choices: Iterable[Any]) -> Any:
        """The `usual` one, unless just one other follows the twin of the bone that `part` does."""
        wanted = self._twin_names.get(getattr(part, "subtarget", ""))
        found = [each for each in choices if each.subtarget == wanted] if wanted else []
        return found[0] if len(found) == 1 else usual


def move_curves(clip: ObjectClip, moves: list[tuple[Switch, Switch]], undo: ExitStack) -> None:
    """Give each first switch the curves of the second, with their modifiers and all else."""
    for switch, twin in moves:
        # The clip has looked its curves up before any was moved.
        for fcurve in clip.by_path.get(twin.data_path, {}).values():
            replace_on(fcurve, "data_path", switch.data_path, undo)
            if fcurve.group and switch.target.bone != twin.target.bone:
                replace_on(fcurve, "group", clip.group(switch.target.group_name, undo), undo)


def _numbers(holder: Any) -> dict[str, int]:
    """The custom properties that are numbers, with their lengths: 0 for a single one."""
    found = {}
    for key, value in holder.items():
        if isinstance(value, int | float) or hasattr(value, "typecode"):
            found[key] = len(value) if hasattr(value, "typecode") else 0
    return found


def _stored(holder: Any, name: str) -> Any:
    value = holder[_key(name)] if name.startswith("[") else getattr(holder, name)
    return value if isinstance(value, int | float | str) else tuple(value)


def _custom(key: str) -> str:
    import bpy

    return f'["{bpy.utils.escape_identifier(key)}"]'


def _key(name: str) -> str:
    import bpy

    return str(bpy.utils.unescape_identifier(name[2:-2]))
