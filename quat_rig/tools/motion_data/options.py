"""The options that Reduce, Import Track and Export Track share."""

from ..declaration import Choice, Item, Number, When

DISTANCE = Number(
    "Distance",
    "How far a location may stray",
    subtype="DISTANCE",
    soft_min=1e-5,
    step=0.01,
    precision=4,
    active_if=When("location", True),
)
TABLE = {
    "order": Choice(
        "Order",
        "The order of the quaternion's columns",
        (
            Item(0, "AUTO", "Auto", "By the header or a known layout, never a guess. Exports XYZW"),
            Item(1, "WXYZ", "WXYZ", "W comes first"),
            Item(2, "XYZW", "XYZW", "W comes last"),
        ),
    ),
    "time_unit": Choice(
        "Time Unit",
        "The unit of the time column",
        (
            Item(0, "AUTO", "Auto", "By the header or the size of the stamps. Exports seconds"),
            Item(1, "FRAMES", "Frames", "Times are in frames"),
            Item(2, "SECONDS", "Seconds", "Times are in seconds"),
            Item(3, "MILLISECONDS", "Milliseconds", "Times are in milliseconds"),
            Item(4, "MICROSECONDS", "Microseconds", "Times are in microseconds"),
            Item(5, "NANOSECONDS", "Nanoseconds", "Times are in nanoseconds"),
        ),
    ),
    "rate": Number(
        "Rate",
        "Rows a second, to import without a time column. For export, 0 is one a frame",
        soft_min=0.0,
        step=100,
    ),
    "axes": Choice(
        "Axes",
        "The axes that the table is in",
        (
            Item(0, "BLENDER", "Blender", "Z is up; nothing is turned"),
            Item(1, "Y_UP", "Y Up", "The world and the body have Y up, as in glTF"),
            Item(2, "NED", "North East Down", "With a body that is forward, right, down: drones"),
            Item(3, "CV_CAMERA", "Vision Camera", "Looks along +Z with Y down; the world has Z up"),
            Item(4, "CV_WORLD", "Vision World", "That camera, in a world with Y down: most SLAM"),
            Item(5, "GL_CAMERA", "Y Up Camera", "Looks along -Z, in a world with Y up: phones"),
        ),
    ),
}
