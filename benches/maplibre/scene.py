"""Reads a localis scene file and its style file.

A key that has no counterpart in MapLibre is refused, since the two programs would otherwise do
different work without anyone noticing.
"""

import math
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tools import Failure

Table = dict[str, Any]

SCENE_KEYS = {"lines", "style", "terrain", "texture", "crs", "input_crs", "credit", "views"}
SCENE_KEYS |= {"exaggeration", "sun", "haze"}
STYLE_KEYS = {"field", "class"}
CLASS_KEYS = {"name", "match", "width", "color", "casing", "min_pixels", "max_growth", "fade_out"}


@dataclass
class LineClass:
    layer: str  # The name of the class's layer in the vector tiles.
    values: list[str] | None  # None takes all remaining features.
    width: float
    is_in_pixels: bool
    color: str
    casing: str | None
    min_pixels: float
    max_growth: float
    fade_out: float


@dataclass
class Scene:
    path: Path
    table: Table  # The scene file's own keys.
    lines: list[Path]
    terrain: list[Path]
    texture: list[Path]
    style: Path
    field: str | None
    classes: list[LineClass]  # The first is drawn on top.


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def value_text(value: object) -> str:
    """The form in which a field's value is compared with the values of `match`."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def with_known_keys(table: Table, known: set[str], path: Path) -> Table:
    """Gives each key its usual spelling, since localis accepts several."""
    result = {}
    for key, value in table.items():
        name = key.lower().replace("-", "_").replace("colour", "color")
        if name not in known:
            supported = ", ".join(sorted(known))
            raise Failure(f"{path}: the comparison supports no key `{key}` here, only {supported}")
        result[name] = value
    return result


def read_table(path: Path, known: set[str]) -> Table:
    try:
        table = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        raise Failure(f"{path} is not TOML in UTF-8: {error}") from error
    return with_known_keys(table, known, path)


def local_paths(table: Table, key: str, scene_path: Path) -> list[Path]:
    paths = []
    for entry in as_list(table.get(key, [])):
        if not isinstance(entry, str) or "://" in entry or "{z}" in entry:
            raise Failure(f"{scene_path}: the comparison needs plain local paths under `{key}`")
        path = (scene_path.parent / entry).resolve()
        if not path.exists():
            raise Failure(f"{scene_path}: `{key}` names {path}, which does not exist")
        paths.append(path)
    return paths


def number(table: Table, key: str, default: float, path: Path) -> float:
    value = table.get(key, default)
    if not isinstance(value, int | float):
        raise Failure(f"{path}: `{key}` must be a number, and not {value!r}")
    return float(value)


def read_class(entry: Table, layer: str, path: Path) -> LineClass:
    table = with_known_keys(entry, CLASS_KEYS, path)
    width = re.fullmatch(r"(\d*\.?\d+) *(m|px)", str(table.get("width")).lower())
    if width is None or "color" not in table:
        raise Failure(f'{path}: each class needs a `color`, and a `width` such as "12m" or "2px"')
    values = None
    if "match" in table:
        values = []
        for value in as_list(table["match"]):
            if isinstance(value, bool):
                raise Failure(f"{path}: the comparison supports only text and numbers in `match`")
            values.append(value_text(value))
    return LineClass(
        layer=layer,
        values=values,
        width=float(width[1]),
        is_in_pixels=width[2] == "px",
        color=table["color"],
        casing=table.get("casing"),
        min_pixels=number(table, "min_pixels", 0, path),
        max_growth=number(table, "max_growth", math.inf, path),
        fade_out=number(table, "fade_out", math.inf, path),
    )


def read_scene(path: Path) -> Scene:
    table = read_table(path, SCENE_KEYS)
    lines = local_paths(table, "lines", path)
    styles = local_paths(table, "style", path)
    views = table.get("views")
    if not lines or len(styles) != 1 or not views or not isinstance(views, dict):
        raise Failure(f"{path}: the comparison needs `lines`, one `style` file and named `views`")

    style = read_table(styles[0], STYLE_KEYS)
    if style.get("field") == "$z":
        raise Failure(f"{styles[0]}: the comparison cannot choose classes by `$z`")
    classes = []
    for index, entry in enumerate(as_list(style.get("class", []))):
        if not isinstance(entry, dict):
            raise Failure(f"{styles[0]}: write each class as a [[class]] table")
        classes.append(read_class(entry, f"class{index}", styles[0]))
    return Scene(
        path=path,
        table=table,
        lines=lines,
        terrain=local_paths(table, "terrain", path),
        texture=local_paths(table, "texture", path),
        style=styles[0],
        field=style.get("field"),
        classes=classes,
    )
