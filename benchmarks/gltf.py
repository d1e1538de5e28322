"""Reduce from glTF to glTF, against glTF-Transform's `resample` at the same worst error.

It needs `npm install --global @gltf-transform/cli`. Both whole commands are timed.
"""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import extension
from _timing import best_times, show

from support.gltf import File, key_count, worst_error

SOURCES = ("Fox.glb", "mannequiny.glb", "RobotExpressive.glb", "cmu_12_01_walk.bvh", "01_01.bvh")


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


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True, cwd=extension.ROOT)


def compare(source: Path, rival: str, folder: Path) -> None:
    old, (theirs, ours, cubic) = File.read(source), (folder / f"{n}.glb" for n in "abc")
    resample = partial(run, rival, "resample", source, theirs)
    resample()
    tolerance = worst_error(old, File.read(theirs))
    command = sys.executable, "-m", "quat_rig", "reduce", source, "--tolerance", tolerance
    reduce = partial(run, *command, "-o", ours)
    times = best_times({"quat-rig reduce": reduce, "gltf-transform resample": resample}, rounds=5)
    show(f"{source.name}: {key_count(old):,} rotation keys, {source.stat().st_size:,} bytes", times)
    run(*command, "-o", cubic, "--keys", "bezier")
    for name, path in (("resample", theirs), ("reduce", ours), ("reduce --keys bezier", cubic)):
        keys = key_count(new := File.read(path))
        print(
            f"  {name:<24}{keys:>8,} keys{keys / key_count(File.read(theirs)):>7.2f} x"
            f"{worst_error(old, new):>9.4f}°{path.stat().st_size:>12,} bytes"
        )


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


if __name__ == "__main__":
    main()
    extension.leave()
