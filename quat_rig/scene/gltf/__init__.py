"""A glTF file as a host, so that the tools for skeletons and clips work on it too."""
