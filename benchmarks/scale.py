"""How the time and the memory of each key tool grow when a capture is ten times as long."""

import tracemalloc
from functools import partial
from typing import Any

import extension
import numpy as np
from _timing import best_times

SOURCE = extension.DATA / "01_01.bvh"
SAVED = "build/scale_benchmark.blend"
TOOLS: dict[str, dict[str, Any]] = {
    "interpolate": {},
    "clear_generated": {},
    "fix_flips": {},
    "normalize": {},
    "convert_mode": {"mode": "XYZ"},
    "rotate": {"apply_to": "KEYS"},
    "mirror_action": {},
    "smooth": {},
    "reduce": {},
}


def save_repeated(quat_rig: Any, times: int) -> None:
    """The capture, played forwards and backwards in turn."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_anim.bvh(filepath=str(SOURCE), rotate_mode="QUATERNION")
    scene = quat_rig.quat_rig.scene
    for curve in scene.actions.clips.ClipFinder().clips(bpy.context.object, False)[0][0].fcurves:
        once = scene.actions.fcurves.read_keys(curve)
        keys = np.concatenate([once[:: (-1) ** run] for run in range(times)])
        for field, shift in (("handle_left", 2 / 3), ("co", 1), ("handle_right", 4 / 3)):
            keys[field][:, 0] = np.arange(len(keys)) + shift
        scene.actions.fcurves.write_keys(curve, keys)
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    bpy.ops.wm.save_as_mainfile(filepath=SAVED, copy=True, compress=False)


def main() -> None:
    quat_rig = extension.installed()
    import bpy

    reopen = partial(bpy.ops.wm.open_mainfile, filepath=SAVED)
    tools = {name: partial(getattr(bpy.ops.quat_rig, name), **each) for name, each in TOOLS.items()}
    results = []
    for times in (1, 10):
        save_repeated(quat_rig, times)
        seconds, peaks = best_times(tools, 2, reopen), {}
        for name, tool in tools.items():
            reopen()
            tracemalloc.start()
            tool()
            peaks[name] = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        results.append((seconds, peaks))
    (short_time, short_peak), (long_time, long_peak) = results
    print("\n| Tool | Time at ten times | Growth | Peak memory at ten times | Growth |")
    for name in tools:
        time = f"{long_time[name]:.2f} s | {long_time[name] / short_time[name]:.1f}"
        print(
            f"| `{name}` | {time} | "
            f"{long_peak[name]:.0f} MB | {long_peak[name] / short_peak[name]:.1f} |"
        )


if __name__ == "__main__":
    if SOURCE.exists():
        main()
    else:
        print(f"Skipped, because there is no {SOURCE}")
    extension.leave()
