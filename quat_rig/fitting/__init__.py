"""The two solvers that write a motion as few keys.

For a continuous motion, `unwrap` follows it through the channels of a `RotationMode`, which fixes
the values at the `Anchors`, and `fit` fills in the curves. Noisy samples go through `reduction`.
"""
