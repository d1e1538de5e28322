"""Makes a small glTF, and plays glTF and BVH files by their own rules, without Blender."""

import json
import struct

import numpy as np
from scipy.interpolate import BPoly
from scipy.spatial.transform import Rotation, Slerp

_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


def about_y(degrees):
    return Rotation.from_rotvec(np.multiply.outer(np.radians(degrees), [0, 1, 0]))


class Glb:
    """Reads float accessors only."""

    def __init__(self, path=None):
        self.tree, self.data = {"asset": {"version": "2.0"}}, b""
        if path and path.suffix == ".gltf":
            self.tree = json.loads(path.read_bytes())
            self.data = path.with_name(self.tree["buffers"][0]["uri"]).read_bytes()
        elif path:
            whole = path.read_bytes()
            size = struct.unpack_from("<I", whole, 12)[0]
            self.tree, self.data = json.loads(whole[20 : 20 + size]), whole[28 + size :]

    def add(self, rows, kind="<f4"):
        rows = np.array(rows, kind).reshape(len(rows), -1)
        views, accessors = (self.tree.setdefault(n, []) for n in ("bufferViews", "accessors"))
        views.append({"buffer": 0, "byteOffset": len(self.data), "byteLength": rows.nbytes})
        self.data += rows.tobytes()
        accessor = {"bufferView": len(views) - 1, "count": len(rows)}
        accessor["type"] = next(name for name, n in _WIDTHS.items() if n == rows.shape[1])
        accessor |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        accessors.append(accessor | {"componentType": 5126 if kind == "<f4" else 5123})
        return len(accessors) - 1

    def animate(self, clip, node, path, times, values, interpolation="LINEAR"):
        if clip not in self.clips:
            new = {"name": clip, "channels": [], "samplers": []}
            self.tree.setdefault("animations", []).append(new)
        channels, samplers = (self.clips[clip][name] for name in ("channels", "samplers"))
        channels.append({"sampler": len(samplers), "target": {"node": node, "path": path}})
        keys = {"input": self.add(times), "output": self.add(values)}
        samplers.append(keys | {"interpolation": interpolation})

    def save(self, path):
        text = json.dumps(self.tree | {"buffers": [{"byteLength": len(self.data)}]}).encode()
        text += b" " * (-len(text) % 4)
        body = struct.pack("<I4s", len(text), b"JSON") + text
        body += struct.pack("<I4s", len(self.data), b"BIN") + self.data
        path.write_bytes(struct.pack("<4sII", b"glTF", 2, len(body) + 12) + body)
        return path

    @property
    def clips(self):
        return {each["name"]: each for each in self.tree.get("animations", ())}

    def array(self, number):
        accessor = self.tree["accessors"][number]
        start = self.tree["bufferViews"][accessor["bufferView"]].get("byteOffset", 0)
        count, width = accessor["count"], _WIDTHS[accessor["type"]]
        rows = np.frombuffer(self.data, "<f4", count * width, start + accessor.get("byteOffset", 0))
        return rows.reshape(count, width).astype(float)

    def number(self, name):
        return [each.get("name") for each in self.tree["nodes"]].index(name)

    def keys(self, clip, node, path):
        """The times, the values and the interpolation, or None."""
        for channel in self.clips[clip]["channels"]:
            if channel["target"] == {"node": node, "path": path}:
                own = self.clips[clip]["samplers"][channel["sampler"]]
                times, values = self.array(own["input"])[:, 0], self.array(own["output"])
                return times, values, own.get("interpolation", "LINEAR")
        return None

    def channel(self, clip, node, path, at):
        if not (keys := self.keys(clip, node, path)):
            return np.tile(self.tree["nodes"][node].get(path, _REST[path]), (len(at), 1))
        times, values, kind = keys
        at = np.clip(at, times[0], times[-1])
        if kind == "CUBICSPLINE":
            poses, thirds = values[1::3], np.diff(times)[:, None] / 3
            inner = poses[:-1] + thirds * values[2:-1:3], poses[1:] - thirds * values[3::3]
            return BPoly([poses[:-1], *inner, poses[1:]], times)(at)
        if kind == "STEP" or len(times) == 1:
            return values[times.searchsorted(at, "right") - 1]
        if path == "rotation":
            return Slerp(times, Rotation.from_quat(values))(at).as_quat()
        return np.column_stack([np.interp(at, times, each) for each in values.T])

    def world(self, clip, node, at):
        node = self.number(node) if isinstance(node, str) else node
        place, turn, scale = (self.channel(clip, node, path, at) for path in _REST)
        own = matrices(place, Rotation.from_quat(turn), scale)
        parents = [n for n, e in enumerate(self.tree["nodes"]) if node in e.get("children", ())]
        return self.world(clip, parents[0], at) @ own if parents else own


def matrices(places, rotations, scales=((1, 1, 1),)):
    result = np.tile(np.eye(4), (len(places), 1, 1))
    result[:, :3, :3], result[:, :3, 3] = rotations.as_matrix() * np.array(scales)[:, None], places
    return result


def character(path, rate=30.0):
    """A scaled rig that is posed away from its bind pose, with a bit of all that glTF has."""
    glb, hips = Glb(), {"name": "Hips", "translation": [0, 0.5, 0], "children": [2]}
    bent = Rotation.from_euler("x", 70, degrees=True).as_quat().tolist()
    attributes = {
        "POSITION": glb.add(np.eye(3)),
        "NORMAL": glb.add(np.full((3, 3), 3**-0.5)),
        "TEXCOORD_0": glb.add(np.eye(3)[:, :2]),
        "TANGENT": glb.add([[0.5**0.5, -(0.5**0.5), 0, 1]] * 3),
        "_HEAT": glb.add([1, 2, 3]),
        "JOINTS_0": glb.add([[0] * 4, [1, 0, 0, 0], [1, 0, 0, 0]], "<u2"),
        "WEIGHTS_0": glb.add([[1, 0, 0, 0]] * 3),
    }
    primitive = {"attributes": attributes, "targets": [{"POSITION": glb.add(np.eye(3) / 2)}]}
    binds = np.linalg.inv(matrices([(0, 1, 0), (0, 1.6, 0)], about_y([0, 0]), [(2, 2, 2)]))
    glb.tree["asset"]["copyright"] = "Somebody"
    glb.tree |= {
        "scene": 0,
        "scenes": [{"nodes": [0, 4, 5, 6]}],
        "nodes": [
            {"name": "Rig", "scale": [2, 2, 2], "children": [1], "extras": {"health": 3}},
            hips,
            {"name": "Arm", "translation": [0, 0.3, 0], "rotation": bent, "children": [3]},
            {"name": "Sword", "translation": [0.1, 0.2, 0]},
            {"name": "Skin", "mesh": 0, "skin": 0},
            {"name": "Eye", "camera": 0},
            {"name": "Sun", "extensions": {"KHR_lights_punctual": {"light": 0}}},
        ],
        "meshes": [{"primitives": [primitive], "extras": {"targetNames": ["Smile"]}}],
        "skins": [{"joints": [1, 2], "inverseBindMatrices": glb.add(binds.swapaxes(1, 2))}],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}],
        "extensions": {"KHR_lights_punctual": {"lights": [{"type": "directional"}]}},
        "extensionsUsed": ["KHR_lights_punctual"],
    }
    times, swing = np.arange(14) / rate, np.sin(np.arange(14) * 2 * np.pi / 13)
    nods = Rotation.from_rotvec(np.outer(swing, (0.5, 0.1, 0.2))).as_quat()
    glb.animate("Wave", 2, "rotation", times, nods)
    glb.animate("Wave", 4, "weights", times, swing**2)
    glb.animate("Idle", 1, "rotation", times, nods)
    glb.animate("Idle", 1, "translation", times, np.outer(swing, (0.1, 0, 0)))
    return glb.save(path)


def play_bvh(path):
    """The world matrices of each joint on every row, and the time between rows."""
    words, motion = (part.split() for part in path.read_text().split("MOTION"))
    columns = iter(np.array(motion[5:], float).reshape(int(motion[1]), -1).T)
    worlds, above = {}, [np.eye(4)]
    for place, word in enumerate(words):
        if word == "{":
            offsets = np.tile(np.array(words[place + 2 : place + 5], float), (int(motion[1]), 1))
            turn = Rotation.identity(len(offsets))
            count = int(words[place + 6]) if words[place + 5] == "CHANNELS" else 0
            for label in words[place + 7 : place + 7 + count]:
                if label.endswith("position"):
                    offsets[:, "XYZ".index(label[0])] = next(columns)
                else:
                    turn = turn * Rotation.from_euler(label[0], next(columns)[:, None], True)
            above.append(above[-1] @ matrices(offsets, turn))
            worlds[words[place - 1]] = above[-1]
        elif word == "}":
            above.pop()
    return worlds, float(motion[4])
