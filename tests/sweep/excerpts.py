"""Short copies of real files, as a command's time grows with their clips."""

from support.gltf import File

CLIPS, ROWS = 2, 40
MOST_SECONDS = 1.4  # a longer clip is cut after one


def shortened(path, folder):
    """The copy is in `folder`. An FBX stays as it is."""
    if path.suffix == ".fbx":
        return path
    return (_bvh if path.suffix == ".bvh" else _gltf)(path, folder / path.name)


def _bvh(path, copy):
    skeleton, motion = path.read_text().split("MOTION")
    _, step, *rows = motion.strip().splitlines()
    kept = rows[len(rows) // 2 :][:ROWS]
    copy.write_text("\n".join((f"{skeleton}MOTION", f"Frames: {len(kept)}", step, *kept, "")))
    return copy


def _gltf(path, copy):
    file = File.read(path)
    del file.json["animations"][CLIPS:]
    for number, clip in enumerate(file.json["animations"]):
        for sampler in clip["samplers"] if file.extent(number)[1] > MOST_SECONDS else ():
            times, rows = file.rows(sampler["input"]), file.rows(sampler["output"])
            count = max((times <= 1).sum(), 1)
            sampler["input"] = file.add_accessor(times[:count])
            sampler["output"] = file.add_accessor(rows[: count * len(rows) // len(times)])
    del file.json["buffers"]
    return file.save(copy)
