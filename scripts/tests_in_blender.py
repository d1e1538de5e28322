"""Runs pytest inside `blender -b`, with the arguments that follow `--`."""

import sys

import pytest

sys.exit(pytest.main(sys.argv[sys.argv.index("--") + 1 :]))
