"""The Bake panel, with Change Parent and Transfer."""

from .base import tool_panel

_PARENT = "Change the parent, and keep the motion in the world"
_TRANSFER = "Copy actions from an armature with the same bones and other axes"

CLASSES = (
    tool_panel("bake", "Bake", "Turn constraints, IK, the NLA and physics into a few keys"),
    tool_panel("change_parent", "Change Parent", _PARENT, parent="bake"),
    tool_panel("transfer", "Transfer", _TRANSFER, button="Transfer Actions", parent="bake"),
)
