"""What the extension keeps in a .blend file, and what Auto Update remembers."""
