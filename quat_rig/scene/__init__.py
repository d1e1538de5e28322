"""The only layer that knows F-curves, slots, bones and Blender's versions.

`bpy` is imported inside functions, so that the package loads without it.
"""
