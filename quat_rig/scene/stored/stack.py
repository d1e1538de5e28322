# mypy: disable-error-code="valid-type"
"""The rotation stack as a .blend file stores it, in `Scene.quat_rig.stack`.

Importing this module imports `bpy`. The numbers of the enum items must never change.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import radians
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
)
from bpy.types import Object, PropertyGroup, Scene

SCENE_PROPERTY = "quat_rig"


def space_property() -> Any:
    """The choice of the axes that a rotation is about."""
    return EnumProperty(
        name="Space",
        description="Whose axes the rotation is given in",
        items=(
            ("WORLD", "World", "The axes of the world", "ORIENTATION_GLOBAL", 0),
            ("LOCAL", "Local", "The target's own axes", "ORIENTATION_LOCAL", 1),
            (
                "PARENT",
                "Parent",
                "The axes of the target when it has no rotation",
                "ORIENTATION_PARENT",
                2,
            ),
        ),
        options=set(),
    )


def vector_property(
    name: str, description: str, default: tuple[float, ...], subtype: Any = "XYZ"
) -> Any:
    """A vector that cannot be animated."""
    return FloatVectorProperty(
        name=name,
        description=description,
        size=len(default),
        default=default,
        subtype=subtype,
        precision=3,
        options=set(),
    )


def angle_property(degrees: float) -> Any:
    """An angle of any size."""
    return FloatProperty(
        name="Angle",
        description="How far to turn, anticlockwise as seen from the tip of the axis",
        subtype="ANGLE",
        default=radians(degrees),
        step=100,
        precision=3,
        options=set(),
    )


class QUAT_RIG_PG_step(PropertyGroup):
    """One step of the rotation stack."""

    kind: EnumProperty(
        name="Type",
        description="How the step is given",
        items=(
            ("AXIS_ANGLE", "Axis and Angle", "A turn about an axis", "EMPTY_SINGLE_ARROW", 0),
            ("QUATERNION", "Quaternion", "Four typed numbers, of any length", "SPHERE", 1),
            ("OBJECT", "Object", "Another object's orientation in the world", "OBJECT_DATA", 2),
            (
                "MIRRORS",
                "Two Mirrors",
                "A reflection in one plane, then in another",
                "MOD_MIRROR",
                3,
            ),
        ),
        options=set(),
    )
    space: space_property()
    mute: BoolProperty(name="Mute", description="Leave this step out", options=set())
    invert: BoolProperty(name="Invert", description="Turn the opposite way", options=set())
    axis: vector_property("Axis", "The direction to turn about", (0, 0, 1))
    angle: angle_property(90)
    quaternion: vector_property("Quaternion", "The rotation", (1, 0, 0, 0), "QUATERNION")
    object: PointerProperty(type=Object, name="Object", description="Whose orientation to use")
    first_normal: vector_property("Normal 1", "The normal of the first mirror", (1, 0, 0))
    second_normal: vector_property("Normal 2", "The normal of the second mirror", (1, 1, 0))


class QUAT_RIG_PG_stack(PropertyGroup):
    """The steps, applied from first to last."""

    steps: CollectionProperty(type=QUAT_RIG_PG_step)
    active_index: IntProperty(
        name="Active Step", description="The step to edit", min=0, options=set()
    )


CLASSES = (QUAT_RIG_PG_step, QUAT_RIG_PG_stack)


@contextmanager
def stored_steps(scene: Scene) -> Iterator[Any]:
    """The steps in `scene`. Where the extension is not enabled, they are readable for a while."""
    with ExitStack() as cleanup:
        if not hasattr(scene, SCENE_PROPERTY):

            class StackAlone(PropertyGroup):
                stack: PointerProperty(type=QUAT_RIG_PG_stack)

            for each in (*CLASSES, StackAlone):
                bpy.utils.register_class(each)
                cleanup.callback(bpy.utils.unregister_class, each)
            setattr(Scene, SCENE_PROPERTY, PointerProperty(type=StackAlone))
            cleanup.callback(delattr, Scene, SCENE_PROPERTY)
        yield getattr(scene, SCENE_PROPERTY).stack.steps
