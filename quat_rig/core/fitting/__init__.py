"""The fitter: writes any motion as the fewest keys that Blender plays within a tolerance.

`trace` follows a `Motion` through the channels of one rotation mode, a `Chart`, and so fixes
the values at the `Anchors`, the frames that must stay keys. `fit` then fills in the curves.
"""

from .branches import unwrapped, unwrapping
from .charts import LOCATION, Chart, EulerChart, LocationChart, chart_for
from .handles import least_reach
from .problem import Anchors, Motion, Pieces, Waypoints
from .shortfall import explain_shortfall
from .subdivision import KEY_STYLES, fit
from .tracing import Route, trace

__all__ = [
    "KEY_STYLES",
    "LOCATION",
    "Anchors",
    "Chart",
    "EulerChart",
    "LocationChart",
    "Motion",
    "Pieces",
    "Route",
    "Waypoints",
    "chart_for",
    "explain_shortfall",
    "fit",
    "least_reach",
    "trace",
    "unwrapped",
    "unwrapping",
]
