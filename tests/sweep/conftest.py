"""Each subject is prepared when it is first asked for."""

from functools import cache

import pytest

from sweep.excerpts import shortened
from sweep.running import Source
from sweep.shots import SHOTS
from sweep.subjects import CHARACTERS, choose_clip, cut_clip, open_character, prepared


@pytest.fixture(scope="session")
def subject(installed, real_file, tmp_path_factory):
    """Gives the subject of a name in `SHOTS` or `CHARACTERS`."""

    @cache
    def find(name):
        if name in SHOTS:
            other_clips = SHOTS[name]()
        else:
            open_character(real_file(name))
            other_clips = choose_clip(CHARACTERS[name])
            cut_clip()
        return prepared(tmp_path_factory.mktemp("subject") / "subject.blend", other_clips)

    return find


@pytest.fixture(scope="session")
def source(installed, real_file, tmp_path_factory):
    """Gives a short copy of a file in `CHARACTERS`, for the command line."""
    return cache(lambda name: Source(shortened(real_file(name), tmp_path_factory.mktemp("source"))))
