"""Curves, vehicles and characters for the travel tools."""

import bpy
import numpy as np

from .scenes import curves, key


def key_path(holder, frames, place, name="location"):
    """Bézier keys that follow the function `place`, with its own tangents."""
    frames = np.asarray(frames, dtype=float)
    key(holder, dict(zip(frames, place(frames), strict=True)), name)
    third = (frames[1] - frames[0]) / 3
    slopes = (place(frames + 1e-4) - place(frames - 1e-4)) / 2e-4
    for curve, own in zip(curves(holder, name=name), slopes.T, strict=True):
        for point, slope in zip(curve.keyframe_points, own, strict=True):
            point.handle_left_type = point.handle_right_type = "FREE"
            point.handle_left = point.co.x - third, point.co.y - third * slope
            point.handle_right = point.co.x + third, point.co.y + third * slope
    return holder


def key_linear(holder, places, name="location"):
    key(holder, places, name)
    for curve in curves(holder, name=name):
        for point in curve.keyframe_points:
            point.interpolation = "LINEAR"
    return holder


def frames_to(end):
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 1, end


def curve_through(points, kind="BEZIER", closed=False, tilts=None, **settings):
    """A curve object with one spline. Bézier handles are automatic."""
    data = bpy.data.curves.new("Track", "CURVE")
    data.dimensions, spline = "3D", data.splines.new(kind)
    own = spline.bezier_points if kind == "BEZIER" else spline.points
    own.add(len(points) - 1)
    spline.use_cyclic_u = closed
    for point, place, tilt in zip(own, points, tilts or [0] * len(points), strict=True):
        point.co, point.tilt = (*place, 1)[: len(point.co)], tilt
    for point in spline.bezier_points:
        point.handle_left_type = point.handle_right_type = "AUTO"
    for name, value in settings.items():
        setattr(spline, name, value)
    bpy.context.scene.collection.objects.link(made := bpy.data.objects.new("Track", data))
    return made
