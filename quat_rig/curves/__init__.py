"""Keys as plain arrays, whether from an F-curve or a glTF sampler."""
