"""What the tools share: finding tracks, noting what is skipped, writing and reporting."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from ..base import progress
from ..base.errors import UneditableError
from ..base.words import listed
from ..core import QuatRigError
from ..scene.actions.clips import Clip, ClipFinder
from ..scene.actions.crossfades import spoilt_fades
from ..scene.actions.edits import Edit, commit
from ..scene.actions.modifiers import other_modifiers
from ..scene.actions.nla import Layer, layers_of
from ..scene.actions.scope import Scope
from ..scene.actions.tracks import Track, has_keys, read_rotation, read_track, track_name
from ..scene.poses.placement import update_scene
from ..scene.stored.watch import WATCH
from ..scene.targets import Assignment, Target, Targets, resolve_targets
from .report import Report, Skipped

if TYPE_CHECKING:
    from bpy.types import Object, Scene


_Result = TypeVar("_Result")


class Job:
    """One run of a tool."""

    def __init__(
        self,
        tool: str,
        targets: Targets,
        actions: str = "ACTIVE",
        scope: str = "ALL",
        scene: Scene | None = None,
        with_bones: bool = True,
    ) -> None:
        self.tool = tool
        self.targets = resolve_targets(targets, with_bones)
        if not WATCH.is_idle:
            # In a script, Auto Update runs with the next update, which must not come midway.
            update_scene()
        self.scope = Scope.of(scope, scene)
        self.every_action = actions == "ALL"
        self.finder = ClipFinder()
        self._skipped: list[Skipped] = []
        self._warnings: list[str] = []
        self._clips: dict[Object, list[Clip]] = {}
        self._layers: dict[Object, list[Layer]] = {}

    def clips(self, target: Target) -> list[Clip]:
        """The clips of `target` that this run covers."""
        owner = target.owner
        if owner not in self._clips:
            self._clips[owner], slotless = self.finder.clips(owner, self.every_action)
            for use in slotless:
                self.skip(f"{owner.name} ({use.label})", "it has no action slot; assign one")
        return self._clips[owner]

    def layers(self, target: Target) -> list[Layer]:
        """What the NLA plays on the owner of `target`."""
        if target.owner not in self._layers:
            self._layers[target.owner] = layers_of(target.owner)
        return self._layers[target.owner]

    def is_keyed(self, target: Target, name: str) -> bool:
        """Whether any action of `target` has keys on this property, covered by this run or not."""
        clips = self.finder.clips(target.owner, every_action=True)[0]
        return any(has_keys(clip, target.data_path(name)) for clip in clips)

    def each_track(
        self,
        work: Callable[[Track], _Result],
        wanted: Callable[[Target, Clip], bool] = lambda target, clip: True,
        name: str | None = None,
    ) -> list[_Result]:
        """The results of `work` on every `wanted` rotation that can be edited, each just once.

        With a `name`, it is that property instead of the rotation.
        """
        results, seen = [], set()
        for target in progress.through("Reading", self.targets):
            path = target.data_path(name or target.rotation_property)
            for clip in self.clips(target):
                if (clip.identity, path) not in seen and wanted(target, clip):
                    with self.skipping(track_name(target, clip)):
                        clips = self.clips(target)
                        if (
                            track := read_track(target, clip, name, clips)
                            if name
                            else read_rotation(target, clip, clips)
                        ):
                            seen.add((clip.identity, path))
                            results.append(work(track))
        return results

    @contextmanager
    def skipping(self, name: str) -> Iterator[None]:
        """Note `name` as skipped if the block finds that it cannot be edited."""
        try:
            yield
        except UneditableError as reason:
            self.skip(name, str(reason))

    def skip(self, name: str, reason: str) -> None:
        """Note something that is left alone."""
        self._skipped.append(Skipped(name, reason))

    def warn(self, name: str, message: str) -> None:
        """Note something that the user should know about `name`."""
        self._warnings.append(f"{name}: {message}")

    def warn_of_modifiers(self, track: Track) -> None:
        """Note the modifiers that make `track` play differently from its keys."""
        if modifiers := other_modifiers(track):
            self.warn(
                track.name, f"its modifiers ({listed(modifiers)}) play on top of the new keys"
            )

    @property
    def has_skipped(self) -> bool:
        """Whether anything has been left alone."""
        return bool(self._skipped)

    def nothing_to_do(self) -> QuatRigError:
        """The error for a run that found no keys to work on, with the likeliest remedy."""
        if self._skipped:
            more = f" ({len(self._skipped) - 1} more skipped)" if len(self._skipped) > 1 else ""
            return QuatRigError(f"Nothing can be edited. {self._skipped[0]}{more}")
        owners = dict.fromkeys(target.owner for target in self.targets)
        others = (clip for each in owners for clip in self.finder.clips(each, True)[0])
        if self.scope.name == "SELECTED":
            advice = "select two neighbouring rotation keys, or set Scope to All"
        elif self.scope.name == "PREVIEW":
            advice = "widen the preview range to hold two rotation keys, or set Scope to All"
        elif not self.every_action and any(not clip.active for clip in others):
            advice = "set Actions to All to reach its other actions and NLA strips"
        else:
            advice = "key its rotation on two frames first"
        names = listed(owner.name for owner in owners)
        return QuatRigError(f"No rotation keys to work on in {names}: {advice}")

    def finish(
        self,
        edits: Sequence[Edit],
        assignments: Sequence[Assignment] = (),
        posed: Iterable[Target] = (),
        **figures: Any,
    ) -> Report:
        """Write `edits` and `assignments`, which change the `posed` targets, and report."""
        owners = {target.owner for target in self.targets}
        for clip in {edit.track.clip.identity: edit.track.clip for edit in edits}.values():
            if others := [user.name for user in self.finder.users(clip) if user not in owners]:
                self.warn(clip.action.name, f"the change also shows on {listed(others)}")
        for edit, (first, second) in spoilt_fades(edits):
            self.warn(
                edit.track.name,
                f"the fade between {first.name} and {second.name} now goes the long way; "
                "undo, or for quaternions run Fix Flips on all actions",
            )
        commit(edits, assignments)
        keyed = {edit.track.target for edit in edits}
        names = [edit.track.name for edit in edits] + [t.name for t in posed if t not in keyed]
        return Report(
            tool=self.tool,
            edited=tuple(dict.fromkeys(names)),
            keys_before=sum(edit.source.key_count for edit in edits),
            keys_after=sum(edit.key_count for edit in edits),
            skipped=tuple(dict.fromkeys(self._skipped)),
            warnings=tuple(dict.fromkeys(self._warnings)),
            **figures,
        )
