"""Gives bones a rest pose, and channels that count from it, as they do in Blender."""

from collections.abc import Iterator

import numpy as np

from ...analysis.symmetry import NO_TWIN, find_symmetry
from ...base.arrays import Floats, length, unit
from ...core import as_matrix, from_matrix
from ...core.kernels import IDENTITY, conjugate, product
from ...core.sandwiches import left_matrix, right_matrix
from ...formats.gltf.nodes import Node, Transform, is_regular
from ..poses.rest_poses import read_rest_pose
from .objects import Holder, Joint, NodeObject, Space

# From glTF's axes, with Y up, to Blender's, in which the tools' options name them.
_Z_UP = np.array([np.sqrt(0.5), np.sqrt(0.5), 0.0, 0.0])
# Poses that differ by less than this are the same, but for rounding.
_SAME = 1e-5
# As shares of the skeleton's size: what a bone without a twin counts for,
_LONELY = 0.1
# and how much more symmetric another pose has to be.
_BETTER = 1e-4

Rest = dict[Joint, Transform]


def count_from_rest(
    owner: NodeObject, nodes: dict[int, Node], binds: list[dict[int, Floats]]
) -> None:
    """Convert an object and its bones. Their rest pose is the most symmetric that the file has."""
    turn = left_matrix(_Z_UP) @ right_matrix(conjugate(_Z_UP))
    owner.spaces = {
        "rotation_quaternion": Space(turn, np.zeros(4)),
        "location": Space(as_matrix(_Z_UP), np.zeros(3)),
    }
    _convert(owner)
    if owner.pose is None:
        return
    best, least = None, np.inf
    for rest in _candidates(owner, nodes, binds):
        _set_rest(rest)
        if (misfit := _asymmetry(owner)) < least - _BETTER or best is None:
            best, least = rest, misfit
    assert best
    _set_rest(best)
    for bone in best:
        _convert(bone)


def _candidates(
    owner: NodeObject, nodes: dict[int, Node], binds: list[dict[int, Floats]]
) -> Iterator[Rest]:
    """The bind pose, which may or may not place the roots, and then the nodes' own pose."""
    assert owner.pose
    own = {bone: nodes[bone.node or 0].transform for bone in owner.pose.bones}
    bound, roots = dict(own), Rest()
    for bind in reversed(binds):
        for bone in (each for each in own if each.node in bind):
            above = bind.get(bone.parent.node) if bone.parent else owner.matrix_world.values
            if above is not None and is_regular(above):
                matrix = np.linalg.solve(above, bind[bone.node or 0])
                is_same = np.allclose(matrix, own[bone].matrix, rtol=_SAME, atol=_SAME)
                signs = np.where(own[bone].scale < 0, -1.0, 1.0)
                found = own[bone] if is_same else Transform.of(matrix, signs)
                (bound if bone.parent else roots)[bone] = found
    yield bound
    # Bind matrices may include the place of the mesh, which shows in the scale if anywhere.
    if all(np.allclose(each.scale, own[bone].scale, rtol=1e-3) for bone, each in roots.items()):
        yield bound | roots
    yield own


def _asymmetry(owner: NodeObject) -> float:
    skeleton, _ = read_rest_pose(owner)  # type: ignore[arg-type]
    symmetry = find_symmetry(skeleton)
    gaps = symmetry.gaps(skeleton.heads) / skeleton.size
    return float(np.where(symmetry.twins == NO_TWIN, _LONELY, gaps).mean())


def _set_rest(rest: Rest) -> None:
    top = Transform(np.zeros(3), _Z_UP, np.ones(3))
    matrices: dict[Joint | None, Floats] = {None: top.matrix}
    axes: dict[Joint | None, Floats] = {None: _Z_UP}
    for bone, transform in rest.items():
        location, rotation, scale = transform
        # A negative scale is a half turn, and perhaps a change of sign that turns nothing.
        signs = np.where(scale < 0, -1.0, 1.0)
        flip = from_matrix(np.diag(signs * signs.prod()))
        turn = product(unit(rotation, IDENTITY), flip)
        axes[bone] = product(axes[bone.parent], turn)
        matrices[bone] = matrices[bone.parent] @ transform.matrix
        bone.bone.head_local = head = matrices[bone][:3, 3]
        bone.bone.matrix_local = Transform(head, axes[bone], np.ones(3)).matrix
        moving = as_matrix(axes[bone]).T @ matrices[bone.parent][:3, :3]
        moving = moving if is_regular(moving) else as_matrix(turn).T
        size = np.where(np.abs(scale) > _SAME, scale, 1.0)
        bone.spaces = {
            "rotation_quaternion": Space(
                left_matrix(conjugate(turn)) @ right_matrix(flip), np.zeros(4)
            ),
            "location": Space(moving, -moving @ location),
            "scale": Space(np.diag(1 / size), np.zeros(3)),
        }
    _set_tails(list(rest))


def _set_tails(bones: list[Joint]) -> None:
    """glTF has none, so each bone points away from its parent, or else up."""
    heads = np.array([bone.bone.head_local for bone in bones])
    least = 0.01 * (float(np.ptp(heads, axis=0).max()) or 1.0)
    for bone, head in zip(bones, heads, strict=True):
        reach = (head - bone.parent.bone.head_local) / 4 if bone.parent else np.zeros(3)
        bone.bone.tail_local = head + (reach if length(reach) > least / 4 else (0.0, 0.0, least))


def _convert(holder: Holder) -> None:
    """Put its own transform into its `spaces`. What is at rest gets the very values for that."""
    for name, (matrix, offset) in holder.spaces.items():
        values, rest = matrix @ getattr(holder, name) + offset, getattr(Holder, name)
        is_at_rest = (np.abs(values - rest) < 1e-12 * (1 + np.abs(offset).max())).all()
        setattr(holder, name, rest if is_at_rest else tuple(values))
