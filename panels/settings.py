# mypy: disable-error-code="valid-type"
"""What the sidebar remembers, in `Scene.quat_rig`. It is saved in the .blend file."""

from math import pi, radians

from bpy.props import EnumProperty, FloatProperty, PointerProperty
from bpy.types import PropertyGroup, Scene

from ..operators.check import CheckOptions
from ..operators.interpolate import InterpolateOptions
from ..operators.mirror import MirrorActionOptions, MirrorOptions, PlaneOptions, TwinOptions
from ..operators.motion_data import ReduceOptions, SmoothOptions
from ..operators.options import KeyOptions
from ..operators.perspective import (
    AimOptions,
    DollyOptions,
    ProjectOptions,
    ViewOptions,
    WindowOptions,
)
from ..operators.repair import ConvertOptions
from ..operators.stack import StackOptions
from ..operators.turn import BlendOptions, RotateOptions, SpinOptions
from ..quat_rig.scene.stored import stack as stored_stack
from ..quat_rig.scene.stored.stack import SCENE_PROPERTY, vector_property
from .overlay.exploration import PRODUCTS


class QUAT_RIG_PG_key_options(KeyOptions, PropertyGroup):
    """Shared by all the tools that edit keys."""


class QUAT_RIG_PG_interpolate(InterpolateOptions, PropertyGroup):
    """The Interpolate panel."""


class QUAT_RIG_PG_convert_mode(ConvertOptions, PropertyGroup):
    """The Convert Mode panel."""


class QUAT_RIG_PG_rotate(RotateOptions, PropertyGroup):
    """The Rotate panel."""


class QUAT_RIG_PG_spin(SpinOptions, PropertyGroup):
    """The Spin panel."""


class QUAT_RIG_PG_blend(BlendOptions, PropertyGroup):
    """The Blend panel."""


class QUAT_RIG_PG_apply_stack(StackOptions, PropertyGroup):
    """The Rotation Stack panel."""


class QUAT_RIG_PG_plane(PlaneOptions, PropertyGroup):
    """Shared by Mirror and Mirror Camera."""


class QUAT_RIG_PG_mirror(MirrorOptions, PropertyGroup):
    """The Mirror panel."""


class QUAT_RIG_PG_twins(TwinOptions, PropertyGroup):
    """Shared by Mirror Pose and Mirror Action."""


class QUAT_RIG_PG_mirror_action(MirrorActionOptions, PropertyGroup):
    """The rest of Mirror Action."""


class QUAT_RIG_PG_view(ViewOptions, PropertyGroup):
    """Shared by Project and Forced Perspective."""


class QUAT_RIG_PG_project(ProjectOptions, PropertyGroup):
    """The rest of Project."""


class QUAT_RIG_PG_window_camera(WindowOptions, PropertyGroup):
    """The Window Camera panel."""


class QUAT_RIG_PG_dolly_zoom(DollyOptions, PropertyGroup):
    """The Dolly Zoom panel."""


class QUAT_RIG_PG_aim(AimOptions, PropertyGroup):
    """The Aim panel."""


class QUAT_RIG_PG_reduce(ReduceOptions, PropertyGroup):
    """The Reduce panel."""


class QUAT_RIG_PG_smooth(SmoothOptions, PropertyGroup):
    """The Smooth panel."""


class QUAT_RIG_PG_analyze(CheckOptions, PropertyGroup):
    """The Motion Check panel."""


class QUAT_RIG_PG_explorer(PropertyGroup):
    """The Sandwich Explorer panel."""

    product: EnumProperty(
        name="Product",
        description="How q multiplies v",
        items=[
            (name, text, f"The product {text}", number)
            for number, (name, text) in enumerate(PRODUCTS.items())
        ],
        options=set(),
    )
    angle: FloatProperty(
        name="Angle θ",
        description="The angle in q = cos θ + N sin θ",
        subtype="ANGLE",
        default=radians(30.0),
        soft_min=-pi,
        soft_max=pi,
        step=100,
        precision=1,
    )
    axis: vector_property("Axis", "The N in q = cos θ + N sin θ, of any length", (0, 0, 1))
    vector: vector_property("Vector", "The v that q multiplies", (1, 0, 1))


class QUAT_RIG_PG_settings(PropertyGroup):
    """All the sidebar's settings."""

    key_options: PointerProperty(type=QUAT_RIG_PG_key_options)
    interpolate: PointerProperty(type=QUAT_RIG_PG_interpolate)
    convert_mode: PointerProperty(type=QUAT_RIG_PG_convert_mode)
    rotate: PointerProperty(type=QUAT_RIG_PG_rotate)
    spin: PointerProperty(type=QUAT_RIG_PG_spin)
    blend: PointerProperty(type=QUAT_RIG_PG_blend)
    apply_stack: PointerProperty(type=QUAT_RIG_PG_apply_stack)
    plane: PointerProperty(type=QUAT_RIG_PG_plane)
    mirror: PointerProperty(type=QUAT_RIG_PG_mirror)
    twins: PointerProperty(type=QUAT_RIG_PG_twins)
    mirror_action: PointerProperty(type=QUAT_RIG_PG_mirror_action)
    view: PointerProperty(type=QUAT_RIG_PG_view)
    project: PointerProperty(type=QUAT_RIG_PG_project)
    window_camera: PointerProperty(type=QUAT_RIG_PG_window_camera)
    dolly_zoom: PointerProperty(type=QUAT_RIG_PG_dolly_zoom)
    aim: PointerProperty(type=QUAT_RIG_PG_aim)
    reduce: PointerProperty(type=QUAT_RIG_PG_reduce)
    smooth: PointerProperty(type=QUAT_RIG_PG_smooth)
    analyze: PointerProperty(type=QUAT_RIG_PG_analyze)
    explorer: PointerProperty(type=QUAT_RIG_PG_explorer)
    stack: PointerProperty(type=stored_stack.QUAT_RIG_PG_stack)

    @classmethod
    def register(cls) -> None:
        setattr(Scene, SCENE_PROPERTY, PointerProperty(type=cls, name="Quat Rig"))

    @classmethod
    def unregister(cls) -> None:
        delattr(Scene, SCENE_PROPERTY)


CLASSES = (
    *stored_stack.CLASSES,
    QUAT_RIG_PG_key_options,
    QUAT_RIG_PG_interpolate,
    QUAT_RIG_PG_convert_mode,
    QUAT_RIG_PG_rotate,
    QUAT_RIG_PG_spin,
    QUAT_RIG_PG_blend,
    QUAT_RIG_PG_apply_stack,
    QUAT_RIG_PG_plane,
    QUAT_RIG_PG_mirror,
    QUAT_RIG_PG_twins,
    QUAT_RIG_PG_mirror_action,
    QUAT_RIG_PG_view,
    QUAT_RIG_PG_project,
    QUAT_RIG_PG_window_camera,
    QUAT_RIG_PG_dolly_zoom,
    QUAT_RIG_PG_aim,
    QUAT_RIG_PG_reduce,
    QUAT_RIG_PG_smooth,
    QUAT_RIG_PG_analyze,
    QUAT_RIG_PG_explorer,
    QUAT_RIG_PG_settings,
)
