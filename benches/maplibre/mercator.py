"""Web Mercator, the projection of MapLibre's map and of all its tiles."""

import math

from osgeo import gdal, osr

gdal.UseExceptions()
osr.UseExceptions()

WEB_MERCATOR = "EPSG:3857"
LONLAT = "EPSG:4326"
WORLD_WIDTH = 2 * math.pi * 6378137  # In the projection's units, which are metres at the equator.
TILE_PIXELS = 512

Box = tuple[float, float, float, float]  # West, south, east, north.


def system(crs: str) -> osr.SpatialReference:
    """A coordinate system whose first axis points east, as in localis."""
    result = osr.SpatialReference()
    result.SetFromUserInput(crs)
    result.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return result


def transformation(source: str, target: str) -> osr.CoordinateTransformation:
    return osr.CoordinateTransformation(system(source), system(target))


def transformed_box(box: Box, source: str, target: str) -> Box:
    points_per_edge = 21
    west, south, east, north = transformation(source, target).TransformBounds(*box, points_per_edge)
    return west, south, east, north


def zoom_of(units_per_pixel: float) -> float:
    """The zoom at which a pixel spans this many units of the projection."""
    return math.log2(WORLD_WIDTH / (TILE_PIXELS * units_per_pixel))


def zoom_of_scale(metres_per_pixel: float, latitude: float) -> float:
    """The zoom at which a pixel spans this many metres of the ground."""
    return zoom_of(metres_per_pixel / math.cos(math.radians(latitude)))


def tiles_over(box: Box, zoom: int) -> list[tuple[int, int, Box]]:
    """The column, the row and the box of each tile that meets a box of the projection."""
    west, south, east, north = box
    side = WORLD_WIDTH / 2**zoom
    half = WORLD_WIDTH / 2

    def index(distance_from_edge: float) -> int:
        return min(max(math.floor(distance_from_edge / side), 0), 2**zoom - 1)

    tiles = []
    for column in range(index(half + west), index(half + east) + 1):
        for row in range(index(half - north), index(half - south) + 1):
            left = column * side - half
            top = half - row * side
            tiles.append((column, row, (left, top - side, left + side, top)))
    return tiles
