"""Runs the main job outside the checkout from each form in which Quat Rig is handed out."""

import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import extension
from program import in_debian

# A quarter of the way through a slerp of 170°. Blender's own keys are far from that.
_KEY = """
import bpy, math, sys
cube = bpy.data.objects["Cube"]
cube.rotation_mode = "QUATERNION"
for frame, half in ((0, 0), (40, math.radians(85))):
    cube.rotation_quaternion = (math.cos(half), 0, 0, math.sin(half))
    cube.keyframe_insert("rotation_quaternion", frame=frame)
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[-1])
"""
_JUDGE = """
import bpy, math, sys
bpy.ops.wm.open_mainfile(filepath=sys.argv[-1])
bpy.context.scene.frame_set(10)
angle = math.degrees(bpy.data.objects["Cube"].matrix_world.to_euler().z)
assert abs(angle - 42.5) <= 0.1, angle
"""
_LEAVE = "\nimport os; os._exit(0)"


def _run(*command: str | Path, folder: Path, path: Path | None = None) -> str:
    """Nothing of the checkout is on the path."""
    variables = os.environ | {"PYTHONPATH": str(path or "")}
    done = subprocess.run(command, cwd=folder, env=variables, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout}\nThis failed: {' '.join(map(str, command))}")
    return done.stdout


def _with_pip(source: str | Path, folder: Path) -> None:
    target, python = folder / "site", sys.executable
    _run(
        python,
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--upgrade",
        "--target",
        target,
        source,
        folder=folder,
    )
    _run(python, "-c", _KEY + _LEAVE, folder / "in.blend", folder=folder)
    job = ("interpolate", "in.blend", "-o", "out.blend", "--json")
    report = json.loads(_run(target / "bin" / "quat-rig", *job, folder=folder, path=target))
    _run(python, "-c", _JUDGE + _LEAVE, folder / "out.blend", folder=folder)
    print(f"From {source}: worst error {report['worst_error_degrees']:.3f}°")


def _in_blender(archive: Path) -> None:
    script = """
        cd "$(mktemp -d)"; export BLENDER_USER_RESOURCES="$PWD/profile"; mkdir profile
        unset PYTHONPATH
        blender --command extension validate "$1"
        blender --command extension install-file -r user_default -e "$1"
        blender -b --python-exit-code 1 --python-expr "$2" -- "$PWD/in.blend"
        blender -b --command quat_rig interpolate in.blend -o out.blend
        blender -b --factory-startup --python-exit-code 1 --python-expr "$3" -- "$PWD/out.blend"
    """
    output = _run(
        *in_debian("sh", "-ec", script, "sh", archive, _KEY, _JUDGE), folder=extension.ROOT
    )
    print(f"From {archive}:", *(line for line in output.splitlines() if "Interpolate" in line))


def main() -> None:
    extension.use_scratch_profile(extension.ROOT / "build" / "profile")
    _in_blender(extension.build(extension.ROOT / "dist"))
    with TemporaryDirectory() as name:
        folder = Path(name)
        _run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", extension.ROOT, folder=folder)
        for number, source in enumerate((*folder.glob("*.whl"), f"git+{extension.ROOT.as_uri()}")):
            (own := folder / str(number)).mkdir()
            _with_pip(source, own)


if __name__ == "__main__":
    main()
    extension.leave()
