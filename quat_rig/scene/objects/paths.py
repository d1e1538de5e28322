"""Reads the first spline of a curve object, as Blender's own paths do."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import QuatRigError
from ...motion.travel.paths import Path
from ..blender_types import Object
from ..evaluation import read_rows

# For each Tilt Interpolation, a span's Bézier controls from the tilts of the four points around it.
_TENSION = 0.71 / 3
_TILT_CONTROLS = {
    "LINEAR": np.array([[0, 3, 0, 0], [0, 2, 1, 0], [0, 1, 2, 0], [0, 0, 3, 0]]) / 3,
    "EASE": np.eye(4)[[1, 1, 2, 2]],
    "BSPLINE": np.array([[1, 4, 1, 0], [0, 4, 2, 0], [0, 2, 4, 0], [0, 1, 4, 1]]) / 6,
    "CARDINAL": np.array(
        [[0, 1, 0, 0], [-_TENSION, 1, _TENSION, 0], [0, _TENSION, 1, -_TENSION], [0, 0, 1, 0]]
    ),
}


def read_path(owner: Object) -> Path:
    """In the object's own space."""
    data: Any = owner.data
    if owner.type != "CURVE":
        raise QuatRigError(f"{owner.name} is no curve: pick a curve object, or convert this to one")
    if owner.mode == "EDIT":
        raise QuatRigError(f"{owner.name} is in Edit Mode: leave that first")
    spline = data.splines[0] if data.splines else None
    if spline is None or max(len(spline.points), len(spline.bezier_points)) < 2:
        raise QuatRigError(f"The first spline of {owner.name} needs two points or more: add some")
    path = _bezier(spline) if spline.type == "BEZIER" else _through_points(spline)
    if data.dimensions == "2D":
        path.controls[:, 2:] = 0.0
    if not (np.isfinite(path.controls).all() and (path.weights > 0).all()):
        raise QuatRigError(f"{owner.name} has a point with no place or no weight: correct it")
    return path


def ignored_parts(owner: Object) -> list[str]:
    """What shapes the curve object, and is no part of its `read_path`."""
    data: Any = owner.data
    parts = {
        "other splines": len(data.splines) > 1,
        "modifiers": any(e.show_viewport and e.use_apply_on_spline for e in owner.modifiers),
        "shape keys": data.shape_keys,
    }
    return [name for name, is_there in parts.items() if is_there]


def _read(points: Any, name: str, size: int) -> Floats:
    return read_rows(points, name, size).astype(np.float64)


def _bezier(spline: Any) -> Path:
    points, is_closed = spline.bezier_points, spline.use_cyclic_u
    rows = np.arange(len(points) - (not is_closed))[:, None] + np.arange(-1, 3)
    rows = rows % len(points) if is_closed else np.clip(rows, 0, len(points) - 1)
    names = ("co", 1), ("handle_right", 1), ("handle_left", 2), ("co", 2)
    places = np.stack([_read(points, name, 3)[rows[:, side]] for name, side in names], axis=1)
    tilts = _read(points, "tilt", 1)[rows, 0] @ _TILT_CONTROLS[spline.tilt_interpolation].T
    return Path.of_spans(np.dstack([places, tilts]), is_closed)


def _through_points(spline: Any) -> Path:
    places, is_closed = _read(spline.points, "co", 4), spline.use_cyclic_u
    controls, count = np.hstack([places[:, :3], _read(spline.points, "tilt", 1)]), len(places)
    if spline.type == "POLY":
        rows = np.arange(count - (not is_closed))[:, None] + np.arange(2)
        return Path.of_spans(controls[rows % count], is_closed)
    order = min(spline.order_u, count)
    rows = np.arange(count + (order - 1) * is_closed) % count
    knots = _knots(count, order, is_closed, spline.use_endpoint_u, spline.use_bezier_u)
    fits = count % (order - 1) == 0 if is_closed else spline.use_endpoint_u or count > order
    if (spline.use_bezier_u and not fits) or knots[order - 1] >= knots[len(rows)]:
        raise QuatRigError("The NURBS spline has too few points for its Bézier option: add some")
    return Path(controls[rows], places[rows, 3], knots, is_closed)


def _knots(count: int, order: int, is_closed: bool, is_clamped: bool, is_bezier: bool) -> Floats:
    """Whole numbers. Endpoint repeats the outer ones, and Bézier the inner ones."""
    inner = order - 1 if is_bezier else 1
    first = order - is_closed if is_clamped else min(2, inner)
    lead = int(is_clamped and is_closed)
    places = np.arange(count + order) - lead
    knots = lead + np.where(places < first, -1.0 * (places < 0), 1 + (places - first) // inner)
    if is_closed:
        period, rows = knots[count - 1] + (knots[count] > knots[count - 1]), count + 2 * order - 1
        repeat, place = np.divmod(np.arange(rows), count)
        return np.asarray(knots[place] + period * repeat)
    return np.append(knots[:count], [knots[count]] * order) if is_clamped else knots
