"""A script or a command line written for a release means the same today."""

import pytest
from compatibility.surface import REQUIRED, broken, describe, effective_options


@pytest.mark.parametrize("part", ["operator", "stored", "python", "json", "command"])
def test_nothing_is_removed_or_changed(release, api, part):
    old = {name: fact for name, fact in release.surface.items() if name[0] == part}
    assert old
    assert broken(old, describe(api)) == {}


def test_each_command_line_gives_its_tool_the_same_options(release, api):
    changed = {
        " ".join(line): found
        for line, options in release.command_lines.items()
        if (found := broken(options, effective_options(api, line)))
    }
    assert release.command_lines
    assert changed == {}


def test_the_description_reaches_the_details(release):
    facts = release.surface
    assert facts["operator", "rotate", "axis", "default"] == [0, 0, 1]
    assert facts["stored", "Scene", "quat_rig", "stack", "steps", "kind", "MIRRORS", "number"] == 3
    assert facts["python", "Quaternion", "__mul__", "exists"]
    assert facts["python", "Quaternion", "from_axis_angle", "parameters"][0][0] == "axis"
    assert facts["python", "core.clifford.Multivector", "__mul__", "exists"]
    assert facts["python", "Finding", "size", "field"]
    assert facts["json", "Analysis.findings", "size_degrees", "exists"]
    assert facts["command", "fix_flips", "-o", "nargs"] is None
    options = release.command_lines["rotate", "in.blend", "--output", "out", "--angle", "2"]
    assert (options["apply_to"], options["angle"]) == ("KEYS", pytest.approx(0.0349066))


A, B, C = ((name, "POSITIONAL_OR_KEYWORD", 1) for name in "abc")


@pytest.mark.parametrize(
    ("kind", "old", "new", "is_kept"),
    [
        ("parameters", [A, B], [A, B, C], True),
        ("parameters", [A, B], [A, B, ("c", "KEYWORD_ONLY", 1)], True),
        ("parameters", [A, B], [A, B, ("c", "KEYWORD_ONLY", REQUIRED)], False),
        ("parameters", [A, B], [A, C, B], False),
        ("parameters", [A, B], [B, A], False),
        ("parameters", [A, B], [A], False),
        ("parameters", [A, B], [A, ("b", "KEYWORD_ONLY", 1)], False),
        ("parameters", [A, B], [A, ("b", "POSITIONAL_OR_KEYWORD", 2)], False),
        ("limits", (0, 1), (-1, 2), True),
        ("limits", (0, 1), (0.1, 1), False),
        ("limits", (0, 1), (0, 0.9), False),
        ("default", "AUTO", "LEVEL", False),
    ],
)
def test_only_additions_pass(kind, old, new, is_kept):
    assert (not broken({("f", kind): old}, {("f", kind): new, ("g", kind): new})) == is_kept
    assert broken({("f", kind): old}, {})
