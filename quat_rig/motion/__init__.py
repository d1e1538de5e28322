"""Poses as a function of time: slerps, splines, turns, recordings and their timing."""
