"""glTF and VRM files, read and written so that only the edited samplers change."""
