"""What is drawn in the 3D Viewport. Only `painter` needs a graphics card."""
