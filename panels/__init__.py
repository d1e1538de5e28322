"""The sidebar, the menus and the viewport's overlay. They only draw."""

from . import menus, settings, sidebar
from .overlay import viewport

CLASSES = (*settings.CLASSES, *viewport.CLASSES, *sidebar.CLASSES, *menus.CLASSES)
