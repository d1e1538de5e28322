"""Holds new clips, in the world, to the keys of another skeleton that they were fitted to."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...base.arrays import Floats
from ...base.tolerance import Bounds, Deviation
from ...curves.channels import distinct_frames
from ...curves.playback import unrounded_values_at
from ...curves.replay import Replayed
from ...rig.clip import Clip, Reel
from ...rig.judge import compare
from ...rig.skeleton import Matrices
from ...scene.actions.tracks import Track
from ...scene.characters.characters import Character, Characters

Replays = Sequence[tuple[Track, Replayed]]


def replay_errors(characters: Characters, replays: Replays, bounds: Bounds) -> Iterator[Deviation]:
    """After the commit: what the errors of these tracks add up to, in each of their clips."""
    by_clip = defaultdict(list)
    for each in replays:
        by_clip[each[0].clip.identity].append(each)
    if by_clip:
        character = characters.of(track.target for track, _ in replays)
        for own in by_clip.values():
            yield from _compared(
                character, characters.clip(character, own[0][0].clip, {}), own, bounds
            )


def _compared(
    character: Character, clip: Clip, replays: Replays, bounds: Bounds
) -> list[Deviation]:
    skeleton, reel = character.skeleton, Reel(character.skeleton, [clip])

    def wanted(times: Floats) -> Matrices:
        channels = reel.channels(times)
        for track, motion in replays:
            if address := character.address(track.target, track.property_name):
                poses = motion.mapped(unrounded_values_at(motion.source.curves, times))
                channels[address[0]] = channels[address[0]].with_pose(address[1], poses)
        return skeleton.world(channels)

    frames = distinct_frames([clip.frames, *(each.source.curves.frames for _, each in replays)])
    return compare(skeleton, wanted, reel.world, frames, bounds, clip.name)
