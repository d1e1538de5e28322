"""What the key tools share: finding tracks, noting what is skipped, writing and reporting."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from ..core import QuatRigError
from ..core._checks import one_of
from ..scene.clips import Clip, ClipFinder
from ..scene.edits import Edit, commit
from ..scene.scope import SCOPES, Scope
from ..scene.targets import Target, Targets, resolve_targets, rotation_property
from ..scene.tracks import Track, UneditableError, read_rotation, track_name
from .report import Report, Skipped, listed

if TYPE_CHECKING:
    from bpy.types import Object, Scene

ACTIONS = ("ACTIVE", "ALL")

_Result = TypeVar("_Result")


class KeyJob:
    """One run of a tool that edits rotation keys."""

    def __init__(
        self, tool: str, targets: Targets, actions: str, scope: str, scene: Scene | None
    ) -> None:
        one_of(actions, "actions", ACTIONS)
        one_of(scope, "scope", SCOPES)
        self.tool = tool
        self.targets = resolve_targets(targets)
        self.scope = Scope.of(scope, scene)
        self.every_action = actions == "ALL"
        self.finder = ClipFinder()
        self._skipped: list[Skipped] = []
        self._warnings: list[str] = []
        self._clips: dict[Object, list[Clip]] = {}

    def clips(self, target: Target) -> list[Clip]:
        """The clips of `target` that this run covers."""
        owner = target.owner
        if owner not in self._clips:
            self._clips[owner], slotless = self.finder.clips(owner, self.every_action)
            for use in slotless:
                self.skip(f"{owner.name} ({use.label})", "it has no action slot; assign one")
        return self._clips[owner]

    def each_track(self, work: Callable[[Track], _Result]) -> list[_Result]:
        """The results of `work` on every rotation that can be edited. Shared curves come once."""
        results, seen = [], set()
        for target in self.targets:
            path = target.data_path(rotation_property(target.mode))
            for clip in self.clips(target):
                if (clip.identity, path) not in seen:
                    with self.skipping(track_name(target, clip)):
                        if track := read_rotation(target, clip, self.clips(target)):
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

    def finish(self, edits: list[Edit], **figures: Any) -> Report:
        """Write `edits` and report on them."""
        owners = {target.owner for target in self.targets}
        for clip in {edit.track.clip.identity: edit.track.clip for edit in edits}.values():
            if others := [user.name for user in self.finder.users(clip) if user not in owners]:
                self.warn(clip.action.name, f"the change also shows on {listed(others)}")
        commit(edits)
        return Report(
            tool=self.tool,
            edited=tuple(edit.track.name for edit in edits),
            keys_before=sum(edit.track.key_count for edit in edits),
            keys_after=sum(edit.key_count for edit in edits),
            skipped=tuple(self._skipped),
            warnings=tuple(self._warnings),
            **figures,
        )
