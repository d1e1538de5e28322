"""Make Loop from glTF to glTF, judged by playing the written file."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support.gltf import HIPS, File, assert_only_keys_changed, character, degrees_apart, play


def assert_seamless(file, clip=0):
    start, end = file.extent(clip)
    step = 1e-4
    for (_, path), track in file.tracks(clip).items():
        if path == "rotation":
            poses = Rotation.from_quat(
                play(track, np.array([start, start + step, end - step, end]))
            )
            leaving, arriving = (poses[1::2] * poses[::2].inv()).as_rotvec() / step
            every = Rotation.from_quat(play(track, np.linspace(start, end, 101)))
            peak = (every[1:] * every[:-1].inv()).magnitude().max() * 100 / (end - start)
            assert np.degrees((poses[0].inv() * poses[3]).magnitude()) < 0.01
            assert np.linalg.norm(leaving - arriving) < 0.01 * peak + 1e-4  # some only jitter


@pytest.mark.parametrize("interpolation", ["LINEAR", "CUBICSPLINE"])
@pytest.mark.parametrize(("rate", "count"), [(30, 61), (2, 5)])
def test_every_clip_closes_and_keeps_its_middle(edit, interpolation, rate, count):
    old = character(rate, count, interpolation)
    new, report = edit(old, "make-loop")
    assert report["tolerance_met"]
    middle = np.linspace(0.3, 1.7, 50)
    for clip in (0, 1):
        assert_seamless(new, clip)
        for address, track in old.tracks(clip).items():
            if address[1] == "rotation":
                after = new.tracks(clip)[address]
                assert np.max(degrees_apart(play(track, middle), play(after, middle))) < 0.01
                assert rate == 2 or after[0] == interpolation
    assert_only_keys_changed(old, new, ("rotation", "translation"))


def test_a_trimmed_walk_starts_at_zero_and_travels_on_the_level(edit):
    old, times = character(), np.arange(61) / 30
    old.json["animations"].clear()
    way = np.column_stack([0 * times, 1 + times / 50, 2 * times])
    turns = Rotation.from_rotvec(np.outer(np.sin(7 * times), [0.2, 0.1, 0])).as_quat()
    tracks = {(HIPS, "translation"): way, (HIPS, "rotation"): turns, (HIPS, "scale"): 1 + 0 * way}
    old.add_clip("Walk", times, tracks)
    new, report = edit(
        old, "make-loop", "--frame-start", 15, "--frame-end", 45, "--search", "--trim"
    )
    assert report["created"] == ["Walk Uncut"]
    assert new.extent() == pytest.approx((0, 0.9))
    assert_seamless(new)
    first, last = new.tracks()[HIPS, "translation"][2][[0, -1]]
    assert last - first == pytest.approx([0, 0, 1.8], abs=1e-5)
    assert np.array_equal(new.tracks(1)[HIPS, "rotation"][2], old.tracks()[HIPS, "rotation"][2])


def test_the_real_fox_loops_and_keeps_its_linear_keys(run, real_file, tmp_path):
    assert run("make-loop", real_file("Fox.glb"), "-o", tmp_path)[0] == 0
    new = File.read(tmp_path / "Fox.glb")
    for clip in range(3):
        assert_seamless(new, clip)
        assert {each[0] for each in new.tracks(clip).values()} == {"LINEAR"}
