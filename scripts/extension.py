"""Builds, validates and installs the extension's zip with Blender's own tools."""

import importlib
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from types import ModuleType
from typing import NoReturn

ROOT = Path(__file__).resolve().parent.parent
MODULE = "bl_ext.user_default.quat_rig"
# Real files made by others, for tests and benchmarks. Without the folder, both skip them.
DATA = Path(os.environ.get("QUAT_RIG_DATA", ROOT.parent / "shared" / "data"))


def use_scratch_profile(folder: Path) -> None:
    """Keep Blender away from the user's own settings. Call it before `bpy` is imported."""
    folder.mkdir(parents=True, exist_ok=True)
    os.environ["BLENDER_USER_RESOURCES"] = str(folder)


def build(folder: Path, source: Path = ROOT) -> Path:
    """Build the zip of `source` in `folder`, validate it, and return its path."""
    manifest = tomllib.loads((source / "blender_manifest.toml").read_text(encoding="utf-8"))
    archive = folder / f"{manifest['id']}-{manifest['version']}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    _extension_tool("build", "--source-dir", str(source), "--output-filepath", str(archive))
    _extension_tool("validate", str(archive))
    return archive


def install(archive: Path) -> ModuleType:
    """Install and enable the zip in the running Blender, and return its module."""
    import bpy

    bpy.ops.extensions.package_install_files(
        filepath=str(archive), repo="user_default", enable_on_install=True
    )
    return importlib.import_module(MODULE)


def installed() -> ModuleType:
    """The extension, installed from its zip in a scratch profile."""
    use_scratch_profile(ROOT / "build" / "profile")
    return install(build(ROOT / "build"))


def leave(status: int = 0) -> NoReturn:
    """Exit at once. Some versions of the bpy module crash or hang as Python shuts down."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _extension_tool(*arguments: str) -> None:
    import bpy

    scripts = Path(bpy.utils.system_resource("SCRIPTS"))
    tool = next(scripts.glob("*/bl_pkg/cli/blender_ext.py"))
    subprocess.run([sys.executable, str(tool), *arguments], check=True)


if __name__ == "__main__":
    use_scratch_profile(ROOT / "build" / "profile")
    print(build(ROOT / "dist"))
