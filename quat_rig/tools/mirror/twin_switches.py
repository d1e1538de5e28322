"""Which switch takes its value and its curves from which."""

from __future__ import annotations

from typing import Any

from ...analysis.side_names import side_of
from ...base.words import listed
from ...scene.poses.switches import Switch, SwitchFinder
from ...scene.targets import Assignment, Target
from ..job import Job
from .twins import Twins

Switches = dict[Switch, Switch]


def twin_switches(job: Job, rig: Twins) -> Switches:
    """For each switch of the rig's bones that no driver sets, the one that it takes after.

    A whole rig includes those on the object, on its data and on hidden bones.
    """
    if not job.host.rules.has_mechanisms:
        return {}
    owner: Any = rig.armature.owner
    blocks = Target(owner), Target(owner.data)
    clips = (clip for each in blocks for clip in job.animation(each).clips())
    finder = SwitchFinder(owner, clips, rig.twin_names)

    def found(holders: dict[Target, Target]) -> Switches:
        pairs = (pair for each in holders.items() for pair in finder.pairs(*each))
        return dict(p for p in pairs if not any(job.animation(s.target).is_driven(*s) for s in p))

    # A bone that holds the switches of both sides may stand beside the rig, and have no twin.
    lonely = [bone for bone in rig.numbers if bone not in rig.twins]
    beside = found({bone: bone for bone in lonely if rig.is_whole or bone in job.targets})
    switches = {switch: twin for switch, twin in beside.items() if switch != twin}
    shared = found({each: each for each in blocks})
    if rig.is_whole:
        on_data = any(a != b and a.target.owner == owner.data for a, b in shared.items())
        if on_data and owner.data.users - owner.data.use_fake_user > 1:
            job.warn(owner.data.name, "its switches change on every object that uses this armature")
        return switches | shared | found(rig.twins)
    if rig.pairs and (names := [a.label for a, b in shared.items() if a.value != b.value]):
        job.warn(
            owner.name,
            f"its switches {listed(names)} are left as they are; "
            "to swap them, select all bones or use Object Mode",
        )
    switches |= found(rig.sources)
    sides = {side_of(a.holder.name) for a, b in rig.sources.items() if a != b} - {None}
    if len(sides) != 1:
        return switches
    # One side takes after the other, which keeps its half of the switches on a centre bone too.
    return {
        switch: twin
        for switch, twin in switches.items()
        if switch == twin or switch.target.bone != twin.target.bone or twin.is_left not in sides
    }


def switch_values(job: Job, switches: Switches) -> dict[Switch, Assignment]:
    """What gives each switch its twin's present value, where that is another."""
    values = {}
    for switch, twin in switches.items():
        if switch.value != twin.value:
            with job.skipping(f"{switch.target.name} ({switch.label})"):
                values[switch] = switch.assignment(twin.value)
    return values
