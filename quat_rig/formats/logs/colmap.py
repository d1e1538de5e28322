"""COLMAP's images.txt, which has its poses in no order, between lines of points."""

import re
from pathlib import PurePosixPath

_NUMBER = r"[-+.\de]+"
_POSE = re.compile(
    rf"^ *\d+((?: +{_NUMBER}){{7}}) +\d+ +(?![-+.\de ]+$)(\S.*)$", re.MULTILINE | re.IGNORECASE
)
_HEADER = re.compile(r"#\W*IMAGE_ID\W+QW\W+QX\W+QY\W+QZ\W+TX\W+TY\W+TZ\W+CAMERA_ID\W+NAME")
_FIRST_ROW = re.compile(r"^[^#\n].*$", re.MULTILINE)
_IMAGE = re.compile(r"\.(jpe?g|png|tiff?|bmp|exr|webp)\s*$", re.IGNORECASE)
_DIGITS = re.compile(r"(\d{1,18})")


def as_table(text: str) -> tuple[str, list[int]] | None:
    """An ordinary table in the order of the names, and the file's line for each of its lines.

    Each folder of images is a body. None if the text is not COLMAP's.
    """
    first = _FIRST_ROW.search(text)
    pose = first and _POSE.match(first[0])
    if not (first and pose and (_HEADER.search(text, 0, first.start()) or _IMAGE.search(pose[2]))):
        return None
    images, line, seen = [], 1, 0
    for found in _POSE.finditer(text):
        line, seen = line + text.count("\n", seen, found.start()), found.start()
        path = PurePosixPath(found[2].strip().replace("\\", "/"))
        images.append((str(path.parent), _in_natural_order(path.stem), line, found[1].split()))
    images.sort()
    # Numbered names leave a gap where an image could not be placed.
    are_numbered = len({name[:-2] for _, name, _, _ in images}) == 1 and len(images[0][1]) > 1
    rows = [
        "\t".join([f"{folder}/", str(name[-2] if are_numbered else place), *numbers])
        for place, (folder, name, _, numbers) in enumerate(images)
    ]
    header = "folder\timage counter\tQW\tQX\tQY\tQZ\tTX\tTY\tTZ"
    return "\n".join([header, *rows]), [0, *(line for _, _, line, _ in images)]


def _in_natural_order(name: str) -> tuple[str | int, ...]:
    """Puts image 9 before image 10."""
    return tuple(int(part) if n % 2 else part for n, part in enumerate(_DIGITS.split(name)))
