"""Writes the motion of an object, a camera or a bone as a table of quaternions."""

from __future__ import annotations

from os import PathLike

import numpy as np

from ...base.limits import check_size
from ...fitting.branches import without_jumps
from ...fitting.modes import QUATERNION
from ...formats import logs
from ...formats.text_files import write_text
from ...scene.blender_types import Scene
from ...scene.paths import checked_path
from ...scene.targets import TargetLike
from ..declaration import File, Takes, tool
from ..frames import frame_range
from ..job import Job
from ..options import FRAMES
from ..report import Report
from .import_track import check_rate, only_target
from .options import TABLE


@tool(
    label="Export Track",
    summary="Write the active object or bone as a text table of time, position and quaternion",
    targets=Takes.ACTIVE,
    has_settings=False,
    options={
        "filepath": File("File Path", "The text table to write", writes=".csv", in_panels=False),
        **TABLE,
        **FRAMES,
    },
)
def export_track(
    target: TargetLike,
    filepath: str | PathLike[str],
    *,
    order: str = "AUTO",
    time_unit: str = "AUTO",
    rate: float = 0.0,
    axes: str = "BLENDER",
    frame_start: float | None = None,
    frame_end: float | None = None,
    scene: Scene | None = None,
) -> Report:
    """Write one target's own location and rotation as a text table with a header.

    A name that ends in .csv gets commas. "AUTO" means XYZW and seconds, as in the TUM layout.

    Example:
        quat_rig.export_track(C.scene.camera, "//camera.csv", axes="CV_CAMERA")
    """
    check_rate(rate)
    job, path = Job("export_track", target, scene=scene, with_bones=False), checked_path(filepath)
    source, fps = only_target(job), job.host.setting.rate
    start, end = frame_range(job.host, frame_start, frame_end)
    rows_a_second = float(rate) or fps
    check_size((end - start) * rows_a_second / fps, "rows")
    frames = np.unique(
        np.append(np.arange(start, end, fps / rows_a_second), end).astype(np.float32)
    ).astype(np.float64)
    names = "location", source.rotation_property
    with job.host.playing([source]) as playhead:
        first = playhead.at(frames[0])
        sizes = [len(first.read(source, name)) for name in names]
        samples = playhead.over(frames, first)
    points, values = (
        np.broadcast_to(samples.read(source, name), (len(frames), size))
        for name, size in zip(names, sizes, strict=True)
    )
    q = without_jumps(QUATERNION, source.mode.pose(values), frames == frames[0])
    order, time_unit = order.replace("AUTO", "XYZW"), time_unit.replace("AUTO", "SECONDS")
    is_csv = path.suffix.lower() == ".csv"
    write_text(path, logs.log_text(frames, q, points, axes, order, time_unit, fps, is_csv))
    return job.finish(detail=f"{len(frames):,} rows of {source.name} in {path.name}")
