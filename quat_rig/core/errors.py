"""The one exception that Quat Rig raises on purpose."""


class QuatRigError(ValueError):
    """Bad input, or nothing to work on. The message says what to do; no data has changed."""
