# mypy: disable-error-code="valid-type"
"""What the sidebar remembers, in `Scene.quat_rig`. It is saved in the .blend file."""

from bpy.props import PointerProperty
from bpy.types import PropertyGroup, Scene

from ..operators.options import InterpolateOptions, KeyOptions

_SCENE_PROPERTY = "quat_rig"


class QUAT_RIG_PG_key_options(KeyOptions, PropertyGroup):
    """Shared by all the tools that edit keys."""


class QUAT_RIG_PG_interpolate(InterpolateOptions, PropertyGroup):
    """The Interpolate panel."""


class QUAT_RIG_PG_settings(PropertyGroup):
    """All the sidebar's settings."""

    key_options: PointerProperty(type=QUAT_RIG_PG_key_options)
    interpolate: PointerProperty(type=QUAT_RIG_PG_interpolate)

    @classmethod
    def register(cls) -> None:
        setattr(Scene, _SCENE_PROPERTY, PointerProperty(type=cls, name="Quat Rig"))

    @classmethod
    def unregister(cls) -> None:
        delattr(Scene, _SCENE_PROPERTY)
