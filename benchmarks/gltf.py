"""Reduce from glTF to glTF, against glTF-Transform's `resample` at the same worst error.

It needs `npm install --global @gltf-transform/cli`. Both whole commands are timed.
"""

import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import extension
from _timing import best_times, show

from support.gltf import File, key_count, worst_error

SOURCES = ("Fox.glb", "mannequiny.glb", "cmu_12_01_walk.bvh", "01_01.bvh")


def as_glb(source: Path, folder: Path) -> Path:
    """A capture goes through Blender's own importer and exporter, at its own rate."""
    if source.suffix == ".glb":
        return source
    import bpy

    path = folder / f"{source.stem}.glb"
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.import_anim.bvh(filepath=str(source), update_scene_fps=True, update_scene_duration=True)
    bpy.ops.export_scene.gltf(filepath=str(path))
    return path


def run(folder: Path, *command: object) -> None:
    """With Python's modules compiled, as they are after `pip install`."""
    cache = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "compiled")}
    settings = {"cwd": extension.ROOT, "env": os.environ | cache, "capture_output": True}
    subprocess.run(list(map(str, command)), check=True, **settings)


def compare(source: Path, rival: str, folder: Path) -> None:
    old, theirs, ours = File.read(source), folder / "theirs.glb", folder / "ours.glb"
    resample = partial(run, folder, rival, "resample", source, theirs, "--tolerance", 0.001)
    resample()
    tolerance = worst_error(old, File.read(theirs))
    command = "-m", "quat_rig", "reduce", source, "-o", ours, "--tolerance", tolerance
    reduce = partial(run, folder, sys.executable, *command)
    times = best_times({"quat-rig reduce": reduce, "gltf-transform resample": resample}, rounds=4)
    show(f"{source.name}: {key_count(old):,} rotation keys, {source.stat().st_size:,} bytes", times)
    keys, rivals_keys = (key_count(File.read(each)) for each in (ours, theirs))
    print(f"  resample: {rivals_keys:,} keys, {tolerance:.3f}°, {theirs.stat().st_size:,} bytes")
    print(
        f"  reduce: {keys:,} keys ({keys / rivals_keys:.2f} x), "
        f"{worst_error(old, File.read(ours)):.3f}°, {ours.stat().st_size:,} bytes"
    )


def many_clips(source: Path, rival: str, folder: Path) -> None:
    """All properties of all clips, to a distance at the skin."""
    theirs, ours = folder / "theirs.glb", folder / "ours.glb"
    options = "--tolerance", 1, "--max-distance", 0.001, "--location", "--scale"
    rivals = {
        "quat-rig reduce": (
            sys.executable,
            "-m",
            "quat_rig",
            "reduce",
            source,
            "-o",
            ours,
            *options,
        ),
        "gltf-transform resample": (rival, "resample", source, theirs, "--tolerance", 0.001),
    }
    times = best_times(
        {name: partial(run, folder, *each) for name, each in rivals.items()}, rounds=4
    )
    show(f"{source.name}, to 1 mm at the skin", times)


def main() -> None:
    if (rival := shutil.which("gltf-transform")) is None:
        print("Skipped: gltf-transform is not on the PATH")
        return
    with TemporaryDirectory() as folder:
        extension.use_scratch_profile(Path(folder, "profile"))
        for source in (extension.DATA / name for name in SOURCES):
            if source.exists():
                compare(as_glb(source, Path(folder)), rival, Path(folder))
            else:
                print(f"Skipped: {source} is not there")
        if (knight := extension.DATA / "game/Knight.glb").exists():
            many_clips(knight, rival, Path(folder))


if __name__ == "__main__":
    main()
    extension.leave()
