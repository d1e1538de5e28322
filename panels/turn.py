"""The Rotate, Spin and Blend panels."""

from .base import tool_panel

_BLEND = "Turn the selection towards the active one"

CLASSES = (
    tool_panel("rotate", "Rotate", "Turn a pose or a whole animation about any line"),
    tool_panel("spin", "Spin", "Key a turn of any angle about any line", parent="rotate"),
    tool_panel("blend", "Blend", _BLEND, button="Blend to Active", parent="rotate"),
)
