"""Works Blender's window from within, with real mouse and keyboard events."""

import os
import subprocess
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy
import extension
import numpy as np
from PIL import Image, ImageGrab

# A tour is a generator. Each `yield` lets Blender handle events and draw.
Steps = Iterator[None]
PICTURES = extension.ROOT / "build" / "window"
_SECONDS_A_STEP, _MOST_STEPS = 0.1, 150


def run(steps: Steps) -> None:
    """Go through `steps`, and leave Blender with their outcome as its status."""

    def advance() -> float:
        try:
            next(steps)
        except StopIteration:
            print("The tour is complete")
            extension.leave()
        except Exception:
            traceback.print_exc()
            screen().save(PICTURES / "failure.png")
            extension.leave(1)
        return _SECONDS_A_STEP

    bpy.app.timers.register(advance, first_interval=1.0, persistent=True)


def settle(steps: int = 5) -> Steps:
    """Give Blender some turns of its event loop."""
    for _ in range(steps):
        yield


def until(condition: Any, what: str) -> Steps:
    """Wait for `condition()`, or fail."""
    for _ in range(_MOST_STEPS):
        if condition():
            yield from settle(2)
            return
        yield
    raise AssertionError(f"This never happened: {what}")


def window() -> Any:
    """The one window."""
    return bpy.context.window_manager.windows[0]


def area(kind: str = "VIEW_3D") -> Any:
    """The editor of this type."""
    return next(each for each in window().screen.areas if each.type == kind)


def region(kind: str = "WINDOW", editor: str = "VIEW_3D") -> Any:
    """One part of an editor."""
    return next(each for each in area(editor).regions if each.type == kind)


def inside(editor: str = "VIEW_3D") -> Any:
    """The context of an editor, for calling its operators."""
    return bpy.context.temp_override(
        window=window(), area=area(editor), region=region(editor=editor)
    )


def point_at(part: Any, right: float, down: float) -> Steps:
    """Move the mouse to this many pixels from the top left corner of a region."""
    x, y = part.x + right, window().height - part.y - part.height + down
    # Blender highlights a button on a move that follows the one into its region.
    for nudge in (2, 0):
        yield from send("mousemove", str(round(x + nudge)), str(round(y)))


def click(part: Any, right: float, down: float) -> Steps:
    """Click there."""
    yield from point_at(part, right, down)
    yield from send("click", "1")


def press(*keys: str) -> Steps:
    """Press keys in turn, such as "ctrl+z"."""
    for key in keys:
        yield from send("key", key)


def send(*arguments: str) -> Steps:
    """Run xdotool."""
    subprocess.run(["xdotool", *arguments], check=True)
    yield from settle(3)


def screen(part: Any = None) -> Image.Image:
    """What the X server shows, of one area or region or of all. Blender's own shot is black."""
    image = ImageGrab.grab(xdisplay=os.environ["DISPLAY"])
    if part is None:
        return image
    top = window().height - part.y - part.height
    return image.crop((part.x, top, part.x + part.width, top + part.height))


def pixels_of(color: tuple[float, ...]) -> int:
    """How many pixels of the 3D Viewport, beside its sidebar, have about this colour."""
    image = np.asarray(screen(region()))[:, : -region("UI").width, :3] / 255
    return int((np.abs(image - color[:3]).max(axis=-1) < 0.06).sum())


def sheet(shots: list[Image.Image], columns: int) -> Image.Image:
    """Screenshots of one size, side by side."""
    width, height = shots[0].size
    whole = Image.new("RGB", (columns * width, -(-len(shots) // columns) * height))
    for number, shot in enumerate(shots):
        whole.paste(shot, (number % columns * width, number // columns * height))
    return whole


def save(name: str, image: Image.Image) -> Path:
    """Keep a screenshot."""
    image.save(path := PICTURES / f"{name}.png", optimize=True)
    return path
