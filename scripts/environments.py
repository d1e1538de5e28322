"""Makes the virtual environments that the development commands run in, under `.envs`."""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent

_TEST_TOOLS = ("pytest", "pytest-xdist", "hypothesis", "scipy", "matplotlib")
# What the bpy module links on Linux, and the Debian package that holds each.
_LIBRARIES = {
    "libX11.so.6": "libx11-6",
    "libXi.so.6": "libxi6",
    "libXfixes.so.3": "libxfixes3",
    "libXrender.so.1": "libxrender1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libSM.so.6": "libsm6",
    "libGL.so.1": "libgl1",
}


class Recipe(NamedTuple):
    """The Python versions that an environment can use, and what pip installs in it."""

    pythons: tuple[str, ...]
    packages: tuple[str, ...]


BLENDERS = {
    "default": Recipe(("3.13", "3.11"), ("bpy", *_TEST_TOOLS)),
    "4.2": Recipe(("3.11",), ("bpy==4.2.*", "numpy==1.24.*", *_TEST_TOOLS)),
    "4.5": Recipe(("3.11",), ("bpy==4.5.*", *_TEST_TOOLS)),
    "5.0": Recipe(("3.11",), ("bpy==5.0.*", *_TEST_TOOLS)),
    "5.2": Recipe(("3.13",), ("bpy==5.2.*", *_TEST_TOOLS)),
    "newest": Recipe(("3.13",), ("bpy", *_TEST_TOOLS)),
}
# Apart from the others, because fake-bpy-module would shadow the real bpy.
LINT = Recipe(
    ("3.13", "3.12"), ("ruff==0.17.8", "mypy==2.5.0", "fake-bpy-module==20261026", "numpy==2.5.5")
)


def with_blender(name: str, *more_packages: str) -> Path:
    """The Python of an environment that holds this one of `BLENDERS`."""
    _install_libraries()
    pythons, packages = BLENDERS[name]
    return prepared(f"bpy-{name}", Recipe(pythons, packages + more_packages))


def prepared(name: str, recipe: Recipe) -> Path:
    """The Python of the environment `name`, made or completed if need be."""
    folder = ROOT / ".envs" / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    record = folder / "installed.txt"
    installed = set(record.read_text().split()) if record.exists() else set()
    if not installed:
        print(f"Making {folder}; the first run takes a few minutes", flush=True)
        subprocess.run([_find_python(recipe.pythons), "-m", "venv", "--clear", folder], check=True)
    if not installed.issuperset(recipe.packages):
        pip = [python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([*pip, *recipe.packages], check=True)
        record.write_text("\n".join(sorted(installed.union(recipe.packages))))
    return python


def _find_python(versions: tuple[str, ...]) -> str:
    """The running Python if it will do, else one from the PATH, pyenv or the Windows launcher."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    commands = [[sys.executable]]
    for version in versions:
        commands += [[f"python{version}"], ["py", f"-{version}"]]
        commands += [[str(path)] for path in sorted(pyenv.glob(f"{version}.*/bin/python"))]
    describe = "import sys; print('%d.%d' % sys.version_info[:2], sys.executable, sep='|', end='')"
    for command in commands:
        if shutil.which(command[0]):
            answer = subprocess.run([*command, "-c", describe], capture_output=True, text=True)
            version, _, path = answer.stdout.partition("|")
            if version in versions:
                return path
    sys.exit(f"This needs Python {' or '.join(versions)}: install it, then run this again")


def _install_libraries() -> None:
    if sys.platform == "linux":
        missing = [package for library, package in _LIBRARIES.items() if not _loads(library)]
        if missing:
            install_system_packages(missing)


def install_system_packages(names: list[str]) -> None:
    """Install Debian packages, or say how to."""
    if os.geteuid() != 0 or not shutil.which("apt-get"):
        sys.exit(
            "This needs some system packages. On Debian or Ubuntu, run: "
            f"sudo apt-get install {' '.join(names)}"
        )
    subprocess.run(["apt-get", "update", "-qq"], check=True)
    subprocess.run(["apt-get", "install", "-qqy", "--no-install-recommends", *names], check=True)


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
