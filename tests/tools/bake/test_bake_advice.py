"""Where a tool refuses and names Bake, following that advice works."""

import bpy
import numpy as np
import pytest

from support.judge import TOLERANCE, degrees_apart, in_scene
from support.scenes import curves, euler, key, keyed, push_down

FRAMES = np.arange(1.0, 31)


def with_noise(thing):
    noise = curves(thing)[0].modifiers.new("NOISE")
    noise.strength, noise.scale = 0.2, 8


def with_a_layer(thing):
    push_down(thing)
    key(thing, {1: euler(0, 0, 0), 30: euler(0, 30, 0)})
    thing.animation_data.action_blend_type = "ADD"


def with_a_driver(thing):
    thing.driver_add("rotation_euler", 0).driver.expression = "frame / 40"


def refusal(api, run):
    try:
        return str(run())
    except api.QuatRigError as error:
        return str(error)


@pytest.mark.parametrize("hinder", [with_noise, with_a_layer, with_a_driver])
def test_convert_mode_works_after_bake(api, hinder):
    bpy.context.scene.frame_end = 30
    hinder(thing := keyed({1: euler(0, 0, 0), 30: euler(20, 40, 80)}, "XYZ"))
    seen = in_scene(thing, FRAMES)
    advice = refusal(api, lambda: api.convert_mode(thing, mode="QUATERNION", actions="ALL"))
    assert "run Bake" in advice
    old = thing.animation_data.action
    api.bake(thing)
    if "delete that action" in advice:
        bpy.data.actions.remove(old)
    api.convert_mode(thing, mode="QUATERNION", actions="ALL")
    assert thing.rotation_mode == "QUATERNION"
    assert degrees_apart(in_scene(thing, FRAMES), seen) <= 2 * TOLERANCE
