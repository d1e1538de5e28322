"""Quat Rig: rotation tools for Blender."""

from . import core
from .core import MassPoint, Quaternion, QuatRigError

__all__ = ["MassPoint", "QuatRigError", "Quaternion", "core"]
