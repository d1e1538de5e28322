"""What a panel or a menu draws, without a window."""

import inspect

import bpy


def items_of(layout):
    def flattened(items):
        for item in items:
            yield item
            yield from flattened(item.get("items", ()))

    return list(flattened(layout.introspect()))


def drawn(cls):
    """What a panel or a menu holds. Only a window makes instances, so its methods are borrowed."""
    manager = bpy.context.window_manager
    window = manager.windows[0]
    area = next(each for each in window.screen.areas if each.type == "VIEW_3D")
    region = next(each for each in area.regions if each.type == "UI")
    own = [base for base in reversed(cls.__mro__) if "quat_rig" in base.__module__]
    members = {
        name: value
        for base in own
        for name, value in vars(base).items()
        if inspect.isfunction(value) or isinstance(value, str)
    }
    with bpy.context.temp_override(window=window, area=area, region=region):
        popup = manager.popmenu_begin__internal("")
        drawer = type(cls.__name__, (), members | {"layout": popup.layout})()
        if hasattr(drawer, "draw_header"):
            drawer.draw_header(bpy.context)
        drawer.draw(bpy.context)
        return items_of(popup.layout)


def buttons(cls):
    return [item["operator"] for item in drawn(cls) if "operator" in item]
