"""Cameras, and Blender's own word on what they see."""

import bpy
import numpy as np
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector


def add_camera(location, degrees=(0, 0, 0), **settings):
    """The scene's camera, selected and active."""
    bpy.ops.object.camera_add(location=location, rotation=np.radians(degrees))
    camera = bpy.context.scene.camera = bpy.context.object
    for name, value in settings.items():
        setattr(camera.data, name, value)
    return camera


def seen(camera, points):
    """Rows of the place in the frame, from 0 to 1, and the depth."""
    bpy.context.view_layer.update()
    return np.array(
        [world_to_camera_view(bpy.context.scene, camera, Vector(p[:3])) for p in points]
    )
