"""What can be read from curves as they play: their timing, their stops, how far they changed."""
