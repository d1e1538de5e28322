"""The fitter for motions that exist only as samples, which may be noisy.

Unlike `fitting`, it is free to put a key's value anywhere within the tolerance.
"""

from .samples import Samples
from .search import reduce_samples

__all__ = ["Samples", "reduce_samples"]
