"""Project on up to a million vertices, against a loop over them with mathutils."""

import tracemalloc
from functools import partial

import extension
from _timing import best_times, show


def make_scene(side: int) -> None:
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.object.camera_add(location=(1, 2, 10))
    bpy.context.scene.camera = bpy.context.object
    cuts = {"x_subdivisions": side - 1, "y_subdivisions": side - 1}
    bpy.ops.mesh.primitive_grid_add(**cuts, location=(0, 0, 4), rotation=(0.5, 0.2, 0))
    bpy.context.view_layer.update()


def usual_script() -> None:
    """The same job: a copy with modifiers applied, each vertex moved, and its depth stored."""
    import bpy
    from mathutils import Vector
    from mathutils.geometry import intersect_line_plane

    source = bpy.context.object.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = bpy.data.meshes.new_from_object(source)
    eye, matrix = bpy.context.scene.camera.location.copy(), source.matrix_world.copy()
    origin, normal = Vector((0, 0, 0)), Vector((0, 0, 1))
    depths = mesh.attributes.new("depth", "FLOAT", "POINT").data
    for vertex, depth in zip(mesh.vertices, depths, strict=True):
        point = matrix @ vertex.co
        vertex.co, depth.value = intersect_line_plane(eye, point, origin, normal), eye.z - point.z
    bpy.context.collection.objects.link(bpy.data.objects.new("Projection", mesh))
    bpy.context.view_layer.update()


def main() -> None:
    extension.installed()
    import bpy

    project = partial(bpy.ops.quat_rig.project, plane="Z")
    for side in (316, 1000):
        rivals = {"Quat Rig": project, "mathutils, vertex by vertex": usual_script}
        show(
            f"Project {side**2:,} vertices (Blender {bpy.app.version_string})",
            best_times(rivals, 3, partial(make_scene, side)),
        )
        make_scene(side)
        tracemalloc.start()
        project()
        print(
            f"  Peak memory of Quat Rig's arrays: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB"
        )
        tracemalloc.stop()


if __name__ == "__main__":
    main()
    extension.leave()
