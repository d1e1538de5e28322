"""The options that Rotate, Apply Stack and Spin share."""

from dataclasses import replace

from ..declaration import Angle, Axis, Choice, Item, Vector, When
from ..options import ACTIONS, INSERT_KEYS, TOLERANCE

TURN = {
    "angle": Angle(
        "Angle",
        "How far to turn, anticlockwise as seen from the tip of the axis",
        step=100,
        precision=3,
    ),
    "axis": Axis("Axis", "The direction to turn about, of any length"),
    "space": Choice(
        "Space",
        "Whose axes the rotation is given in",
        (
            Item(0, "WORLD", "World", "The axes of the world", "ORIENTATION_GLOBAL"),
            Item(1, "LOCAL", "Local", "The target's own axes", "ORIENTATION_LOCAL"),
            Item(2, "PARENT", "Parent", "Its axes when it has no rotation", "ORIENTATION_PARENT"),
        ),
    ),
}
PIVOT = {
    "pivot": Choice(
        "Pivot",
        "The point to turn about",
        (
            Item(0, "ORIGIN", "Own Origin", "Each target's own origin", "PIVOT_INDIVIDUAL"),
            Item(1, "CURSOR", "3D Cursor", "The 3D cursor", "PIVOT_CURSOR"),
            Item(
                2,
                "CENTER_OF_MASS",
                "Center of Mass",
                "Of the targets, by rigid-body mass or else 1 each",
                "PIVOT_MEDIAN",
            ),
            Item(3, "CUSTOM", "Custom", "A typed point", "EMPTY_AXIS"),
        ),
    ),
    "pivot_point": Vector(
        "Point", "A custom pivot, in the world", "TRANSLATION", shown_if=When("pivot", "CUSTOM")
    ),
}
POSE_OR_KEYS = {
    "apply_to": Choice(
        "Apply To",
        "What to turn",
        (
            Item(0, "POSE", "Pose", "The present pose, with auto-keying and locks as usual"),
            Item(1, "KEYS", "Keys", "The whole animation, root motion included"),
        ),
        expand=True,
        # A new pose of a keyed target would be gone when the file is next opened.
        command_default="KEYS",
    ),
    "actions": replace(ACTIONS, shown_if=When("apply_to", "KEYS")),
    "tolerance": replace(TOLERANCE, shown_if=When("apply_to", "KEYS")),
    "insert_keys": INSERT_KEYS,
}
