"""What the scene's objects and bones are as a skeleton and its clips."""
