"""Every command for a character's clips, from each real file to its format: its report is true."""

import pytest

from sweep.running import COMMANDS, run
from sweep.subjects import CHARACTERS
from sweep.verdict import assert_true

FILES = [name for name in CHARACTERS if not name.endswith(".blend")]
NEED_BLENDER = ("bake", "convert-mode")  # which takes no .vrma


@pytest.mark.long
@pytest.mark.parametrize("tool", COMMANDS)
@pytest.mark.parametrize("name", FILES)
def test_the_report_is_true_of_the_written_file(command, source, tmp_path, name, tool):
    must_run = not (name.endswith(".vrma") and tool in NEED_BLENDER)
    assert_true(run(command, source(name), tmp_path, tool), must_run)
