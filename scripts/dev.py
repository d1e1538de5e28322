"""Runs the development commands, each in an environment of its own making."""

import os
import shutil
import subprocess
import sys
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

from environments import BLENDERS, LINT, ROOT, prepared, with_blender

_SOURCE = ("operators", "panels", "quat_rig")


def demo(blender: str, arguments: list[str]) -> None:
    """Install the zip in a scratch profile, and run Interpolate on a made-up scene or on FILE."""
    _run(with_blender(blender), ROOT / "scripts" / "demo.py", *arguments, folder=Path.cwd())


def test(blender: str, arguments: list[str]) -> None:
    """Run the tests. Further arguments go to pytest."""
    _run(with_blender(blender), "-m", "pytest", "-q", *arguments)


def build(blender: str, arguments: list[str]) -> None:
    """Build the extension's zip in dist/, and validate it."""
    _run(with_blender(blender), ROOT / "scripts" / "extension.py", *arguments)


def benchmark(blender: str, arguments: list[str]) -> None:
    """Run the benchmarks with these names, or all of them."""
    python = with_blender(blender, "numpy-quaternion")
    every = sorted(path.stem for path in (ROOT / "benchmarks").glob("[!_]*.py"))
    for name in arguments or every:
        if name not in every:
            sys.exit(f"There is no benchmark {name!r}: choose from {', '.join(every)}")
        _run(python, ROOT / "benchmarks" / f"{name}.py")


def pictures(blender: str, arguments: list[str]) -> None:
    """Render the manual's picture of the perspective tools again."""
    _run(with_blender(blender), ROOT / "scripts" / "perspective_picture.py", *arguments)


def lint(blender: str, arguments: list[str]) -> None:
    """Check all code with ruff, and the source with mypy."""
    python = prepared("lint", LINT)
    _run(python, "-m", "ruff", "check", *arguments)
    _run(python, "-m", "ruff", "format", "--check")
    # mypy needs the root to have a package's name, which a clone's folder may not.
    with TemporaryDirectory() as stage:
        package = Path(stage, "extension")
        for name in _SOURCE:
            shutil.copytree(ROOT / name, package / name)
        shutil.copy(ROOT / "__init__.py", package)
        settings = ("--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache")
        _run(python, "-m", "mypy", *settings, "-p", package.name, folder=Path(stage))


def _run(*command: str | Path, folder: Path = ROOT) -> None:
    paths = os.pathsep.join(map(str, (ROOT, ROOT / "scripts")))
    status = subprocess.run(command, cwd=folder, env=os.environ | {"PYTHONPATH": paths}).returncode
    if status:
        sys.exit(status)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    for function in (demo, test, build, benchmark, pictures, lint):
        command = commands.add_parser(function.__name__, help=function.__doc__, allow_abbrev=False)
        command.add_argument("--bpy", choices=BLENDERS, default="default", help="which Blender")
        command.set_defaults(function=function)
    known, rest = parser.parse_known_args()
    try:
        known.function(known.bpy, rest)
    except subprocess.CalledProcessError as error:
        sys.exit(f"Setting up failed, as shown above, in: {' '.join(map(str, error.cmd))}")


if __name__ == "__main__":
    main()
