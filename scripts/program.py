"""Sets up Blender as the real program, in a Debian 13 of its own under `.envs`, and enters it."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from environments import ROOT, install_system_packages
from extension import DATA

_SYSTEM = ROOT / ".envs" / "debian"
_PACKAGES = (
    *("blender", "libgl1-mesa-dri", "libglx-mesa0", "libegl1", "xvfb", "xauth", "xdotool"),
    *(f"python3-{name}" for name in ("numpy", "scipy", "pytest", "hypothesis", "pil")),
    "git",  # The compatibility tests build the releases from the history.
)


def in_debian(*command: str | Path) -> list[str]:
    """What runs `command` there, in the repository's folder."""
    _prepare()
    shared = [Path("/dev"), Path("/proc"), ROOT, *([DATA] if DATA.is_dir() else ())]
    steps = []
    for folder in shared:
        inside = _SYSTEM / folder.absolute().relative_to("/")
        inside.mkdir(parents=True, exist_ok=True)
        steps.append(["mount", "--bind" if folder == ROOT else "--rbind", folder, inside])
    variables = {
        "PATH": "/usr/bin",
        "HOME": "/root",
        "LANG": "C.UTF-8",
        "PYTHONPATH": f"{ROOT / 'scripts'}:{ROOT / 'tests'}",
        "PYTHONUNBUFFERED": 1,
        "QUAT_RIG_DATA": DATA.absolute(),
    }
    settings = (f"{name}={value}" for name, value in variables.items())
    steps.append(["exec", "chroot", _SYSTEM, "env", "-i", "-C", ROOT, *settings, *command])
    # The mounts belong to this command alone, so `.envs` is always safe to delete.
    return ["unshare", "--mount", "sh", "-ec", "; ".join(shlex.join(map(str, s)) for s in steps)]


def _prepare() -> None:
    if sys.platform != "linux" or os.geteuid() != 0:
        sys.exit("The real Blender is installed in a chroot: run this on Linux, as root")
    record = _SYSTEM / "installed.txt"
    if not record.exists():
        print(f"Making {_SYSTEM}; the first run takes a few minutes and 2 GB", flush=True)
        if not shutil.which("debootstrap"):
            install_system_packages(["debootstrap"])
        shutil.rmtree(_SYSTEM, ignore_errors=True)
        _quietly("debootstrap", "--variant=minbase", "trixie", _SYSTEM)
        record.touch()
    if record.read_text().split() != list(_PACKAGES):
        apt = ("chroot", _SYSTEM, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qqy")
        _quietly(*apt, "update")
        _quietly(*apt, "install", "--no-install-recommends", *_PACKAGES)
        record.write_text("\n".join(_PACKAGES))


def _quietly(*command: str | Path) -> None:
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
