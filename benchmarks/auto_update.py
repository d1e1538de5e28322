"""Auto Update after one new key on one bone of 100, against the same on that bone alone."""

from collections.abc import Callable
from itertools import count
from typing import Any

import extension
from _rigs import keyed_rig
from _timing import best_times, show


def editing(quat_rig: Any, rig: Any, is_on: bool, keys: bool = True) -> Callable[[], None]:
    """Gives the edit, and the update of the scene in which Auto Update runs."""
    import bpy

    quat_rig.interpolate(rig)
    quat_rig.auto_update(rig, enable=is_on)
    bone, frames = rig.pose.bones[0], count(5, 20)

    def edit() -> None:
        if keys:
            bone.keyframe_insert("rotation_quaternion", frame=next(frames))
        else:
            bone.location.x = next(frames)
        bpy.context.view_layer.update()

    return edit


def main() -> None:
    quat_rig = extension.installed()
    import bpy

    times = {}
    for bones, is_on in ((100, True), (1, True), (100, False), (1, False)):
        name = f"A rig of {bones}, with Auto Update {'on' if is_on else 'off'}"
        times |= best_times({name: editing(quat_rig, keyed_rig(quat_rig, bones), is_on)}, 40)
    show(f"One new key among 200 on one bone (Blender {bpy.app.version_string})", times)
    times = {}
    for is_on in (True, False):
        tweak = editing(quat_rig, keyed_rig(quat_rig, 100), is_on, keys=False)
        times |= best_times({f"With Auto Update {'on' if is_on else 'off'}": tweak}, 200)
    show("A pose tweak that changes no key, on a rig of 100", times)


if __name__ == "__main__":
    main()
    extension.leave()
