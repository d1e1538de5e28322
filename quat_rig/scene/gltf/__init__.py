"""A glTF file in the place of Blender's scene, so that the tools for keys work on it too."""
