"""Translates a scene and its classes into a MapLibre style."""

import math

import mercator
from scene import LineClass, Scene, Table

MAX_ZOOM = 24
STOPS_PER_ZOOM = 8
CORE_SHARE = 0.75  # Each edge of a casing takes an eighth of the line's width.
# These are the colours that localis gives to ground with no image, and to the sky at the horizon.
GROUND_COLOR = "#b5b8aa"
SKY_COLOR = "#d4dfec"
DEFAULT_SUN = [315, 48]


def width_in_pixels(line_class: LineClass, metres_per_pixel: float) -> float:
    """The width of a class's lines at a scale, by the rule of src/style/width.rs."""
    styled = line_class.width if line_class.is_in_pixels else line_class.width / metres_per_pixel
    if styled == 0:
        return 0
    grown = min(max(styled, line_class.min_pixels), styled * line_class.max_growth)
    fading = min(max(2 * metres_per_pixel / line_class.fade_out - 1, 0), 1)
    return grown * (1 - fading * fading * (3 - 2 * fading))


def line_layer(line_class: LineClass, color: str, share: float, latitude: float) -> Table:
    """A layer that draws a class's lines in one colour, at a share of their width."""
    # A width in metres doubles with each zoom, so a base of 2 interpolates it exactly.
    widths: list[object] = ["interpolate", ["exponential", 2], ["zoom"]]
    zoom_of_one_metre = mercator.zoom_of_scale(1, latitude)
    for stop in range(MAX_ZOOM * STOPS_PER_ZOOM + 1):
        zoom = stop / STOPS_PER_ZOOM
        widths += [zoom, share * width_in_pixels(line_class, 2 ** (zoom_of_one_metre - zoom))]
    layer: Table = {
        "id": f"{line_class.layer} at {share}",
        "type": "line",
        "source": "lines",
        "source-layer": line_class.layer,
        "layout": {"line-cap": "round", "line-join": "round"},
        "paint": {"line-color": color, "line-width": widths},
    }
    if math.isfinite(line_class.fade_out):
        zoom = mercator.zoom_of_scale(line_class.fade_out, latitude)
        layer["minzoom"] = min(max(zoom, 0), MAX_ZOOM)
    return layer


def hillshade_layer(scene: Scene) -> Table:
    azimuth, elevation = scene.table.get("sun", DEFAULT_SUN)
    paint = {
        "hillshade-method": "igor",
        "hillshade-illumination-anchor": "map",
        "hillshade-illumination-direction": azimuth % 360,
        "hillshade-illumination-altitude": elevation,
        "hillshade-shadow-color": "#303848",
        "hillshade-highlight-color": "rgba(255, 255, 255, 0.5)",
    }
    return {"id": "shading", "type": "hillshade", "source": "shading", "paint": paint}


def maplibre_style(scene: Scene, sources: Table, case: str, latitude: float) -> Table:
    """The style for a view at a latitude, which decides the metres that a pixel spans."""
    layers: list[Table] = []
    style: Table = {"version": 8, "sources": {"lines": sources["lines"]}, "layers": layers}
    # Only terrain needs a background layer, to hide what lies behind it. On flat ground the
    # page's own colour serves, and saves MapLibre a pass over all pixels.
    if case == "terrain":
        paint = {"background-color": GROUND_COLOR}
        layers.append({"id": "ground", "type": "background", "paint": paint})
    if "image" in sources:
        style["sources"]["image"] = sources["image"]
        no_fading = {"raster-fade-duration": 0}
        layers.append({"id": "image", "type": "raster", "source": "image", "paint": no_fading})
    if case == "terrain":
        # MapLibre warns of coarser shading if the terrain and the shading share one source.
        style["sources"]["heights"] = sources["heights"]
        style["sources"]["shading"] = sources["heights"]
        exaggeration = scene.table.get("exaggeration", 1)
        style["terrain"] = {"source": "heights", "exaggeration": exaggeration}
        layers.append(hillshade_layer(scene))

    for line_class in reversed(scene.classes):
        if line_class.casing is None:
            layers.append(line_layer(line_class, line_class.color, 1, latitude))
        else:
            layers.append(line_layer(line_class, line_class.casing, 1, latitude))
            layers.append(line_layer(line_class, line_class.color, CORE_SHARE, latitude))
    return style
