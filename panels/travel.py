"""The panels of Follow Curve, Roll, Root Motion and Make Loop, inside Rotate and Travel."""

from .tool_panels import tool_panels

_FRAMES = ("frame_start", "frame_end")
# By tool: its label, and the options that are not folded away.
_PANELS = {
    "follow": ("Follow Curve", ["curve_object", "forward", "bank", *_FRAMES]),
    "roll": ("Roll", ["shape", "radius", "axis", *_FRAMES]),
    "root_motion": ("Root Motion", ["mode", "root_bone", "heading"]),
    "make_loop": ("Make Loop", [*_FRAMES, "search", "width"]),
}

CLASSES = tuple(
    panel
    for tool, (label, main) in _PANELS.items()
    for panel in tool_panels(tool, label, {tool: label}, main, parent="rotate")
)
