"""Each release runs once, and the tests read what it left."""

import pickle
from pathlib import Path
from types import SimpleNamespace

import pytest

from support.release import RELEASES, run_in_release


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """What `in_release.py` recorded, with the `version`, and the `folder` of its files."""
    folder = tmp_path_factory.mktemp("release")
    run_in_release(request.param, Path(__file__).with_name("in_release.py"), folder)
    record = pickle.loads((folder / "record.pickle").read_bytes())
    return SimpleNamespace(version=request.param, folder=folder, **record)
