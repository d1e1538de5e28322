"""Evaluates the scene on other frames, and tells where a target's surroundings may move."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from ..base.arrays import Floats
from ..core import QuatRigError
from .actions.clips import ClipFinder
from .actions.fcurves import read_field
from .poses.placement import update_scene
from .poses.unkeyed import Unkeyed
from .targets import TRANSFORM_PROPERTIES, Target

if TYPE_CHECKING:
    from bpy.types import Scene


def check_unstretched(scene: Any) -> None:
    """Refuse a scene whose frames are not those of its keys."""
    if scene.render.frame_map_old != scene.render.frame_map_new:
        raise QuatRigError(
            "Time Stretching is on: make Old and New equal in the Output properties for this run"
        )


@contextmanager
def scrubbing(scene: Scene) -> Iterator[Callable[[float], None]]:
    """Gives a function that goes to a frame. Afterwards the frame and unkeyed poses are back."""
    check_unstretched(scene)
    current, subframe = scene.frame_current, scene.frame_subframe
    update_scene()
    unkeyed = Unkeyed(scene.objects)
    try:
        yield lambda frame: scene.frame_set(int(frame // 1), subframe=frame % 1)
    finally:
        scene.frame_set(current, subframe=subframe)
        unkeyed.restore()


@contextmanager
def on_frame(scene: Scene, frame: float) -> Iterator[None]:
    """Evaluate `scene` on `frame`. On the current one, the pose counts even if it is not keyed."""
    if frame == scene.frame_current + scene.frame_subframe:
        update_scene()
        yield
    else:
        with scrubbing(scene) as go_to:
            go_to(frame)
            yield


def may_move(target: Target) -> bool:
    """False if nothing can change the target's own transform from frame to frame."""
    owner: Any = target.owner
    data = owner.animation_data
    is_animated = data and (data.action or data.nla_tracks or data.drivers)
    follows_data = owner.parent and (
        owner.parent.type == "CURVE" or owner.parent_type.startswith("VERTEX")
    )
    bones = owner.pose.bones if target.bone else ()
    return bool(
        is_animated
        or follows_data
        or owner.rigid_body
        or any(each.constraints for each in (owner, *bones))
    )


def keyed_frames(targets: list[Target], finder: ClipFinder) -> Floats:
    """The frames of the scene on which the transform of any of `targets` has a key."""
    found = [np.zeros(0)]
    for target in targets:
        paths = [target.data_path(name) for name in TRANSFORM_PROPERTIES]
        for clip in filter(finder.users, finder.clips(target.owner, every_action=True)[0]):
            for fcurve in (each for path in paths for each in clip.by_path.get(path, {}).values()):
                frames = read_field(fcurve, "co")[:, 0].astype(np.float64)
                found += [time.in_scene(frames) for time in clip.times]
    every = np.unique(np.concatenate(found).astype(np.float32)).astype(np.float64)
    return every[np.isfinite(every)]
