"""The rotations as they were before the last tool, for the overlay. None of this is saved."""

from collections.abc import Sequence
from itertools import accumulate

from ...curves.channels import Curves
from ..actions.clips import ObjectClip
from ..actions.edits import Edit
from ..targets import Target

# About 50 MB. The rest of a larger run is not kept.
_MOST_KEYS = 1_000_000

_previous: dict[tuple[int, int, str], Curves] = {}


def remember_previous(edits: Sequence[Edit] = ()) -> None:
    """Keep what these replace in the active actions, and forget all else."""
    _previous.clear()
    turned = [e for e in edits if e.track.clip.active and e.track.property_name.startswith("rot")]
    totals = accumulate(each.source.curves.key_count for each in turned)
    for edit in (each for each, total in zip(turned, totals, strict=True) if total <= _MOST_KEYS):
        _previous[_key(edit.track.target, edit.track.clip)] = edit.source.curves


def previous_rotation(target: Target, clip: ObjectClip) -> Curves | None:
    """None if the last tool that wrote keys did not change it."""
    return _previous.get(_key(target, clip))


def _key(target: Target, clip: ObjectClip) -> tuple[int, int, str]:
    return (
        clip.action.session_uid,
        target.owner.session_uid,
        target.bone.name if target.bone else "",
    )
