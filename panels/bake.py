"""The Bake panel, with Change Parent and Transfer."""

from .tool_panels import tool_panels

CLASSES = (
    *tool_panels("bake", "Bake", {"bake": "Bake"}, ["frame_start", "frame_end", "sources"]),
    *tool_panels(
        "change_parent",
        "Change Parent",
        {"change_parent": "Change Parent"},
        ["parent_object", "parent_bone"],
        parent="bake",
    ),
    *tool_panels(
        "transfer",
        "Transfer",
        {"transfer": "Transfer Actions"},
        ["source_object", "match"],
        parent="bake",
    ),
)
