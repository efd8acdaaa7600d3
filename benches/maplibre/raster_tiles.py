"""Cuts the scene's heights into Terrarium tiles, and its ground image into image tiles."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import mercator
import numpy
from mercator import TILE_PIXELS, WEB_MERCATOR, Box
from osgeo import gdal, gdal_array
from scene import Table
from tools import Failure, file_states, prepare_once

VOID = -32768.0
BASE_PIXELS = 512

# GDAL would otherwise leave a file of its own beside each of the user's gzipped rasters.
gdal.SetConfigOption("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO")


@dataclass
class Mosaic:
    rasters: list[gdal.Dataset]  # Later ones lie over earlier ones.
    box: Box  # In Web Mercator.
    deepest_zoom: int


def gdal_name(file: Path) -> str:
    """The name by which GDAL opens a file. Heights often come as .hgt.gz."""
    return f"/vsigzip/{file}" if file.suffix == ".gz" else str(file)


def files_of(paths: list[Path]) -> list[Path]:
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        rasters = []
        for file in sorted(path.iterdir()):
            if file.is_file() and gdal.IdentifyDriverEx(gdal_name(file), gdal.OF_RASTER):
                rasters.append(file)
        if not rasters:
            raise Failure(f"GDAL finds no raster in {path}")
        files += rasters
    return files


def open_mosaic(files: list[Path], check: Callable[[gdal.Dataset, Path], None]) -> Mosaic:
    by_pixel_size = []
    eastings = []
    northings = []
    for file in files:
        try:
            raster = gdal.Open(gdal_name(file))
            projected = gdal.Warp("", raster, format="VRT", dstSRS=WEB_MERCATOR)
        except RuntimeError as error:
            raise Failure(f"GDAL cannot place {file} on the map: {error}") from error
        if raster.GetSpatialRef() is None:
            raise Failure(f"{file} states no coordinate system")
        check(raster, file)
        west, pixel, _, north, _, _ = projected.GetGeoTransform()
        eastings += [west, west + pixel * projected.RasterXSize]
        northings += [north, north - pixel * projected.RasterYSize]
        by_pixel_size.append((pixel, raster))

    # Where rasters overlap, localis shows the finest.
    by_pixel_size.sort(key=lambda pair: -pair[0])
    return Mosaic(
        rasters=[raster for _, raster in by_pixel_size],
        box=(min(eastings), min(northings), max(eastings), max(northings)),
        deepest_zoom=max(math.ceil(mercator.zoom_of(by_pixel_size[-1][0])), 0),
    )


def warp(rasters: list[gdal.Dataset], box: Box, pixels: int, **options: object) -> gdal.Dataset:
    return gdal.Warp(
        "",
        rasters,
        format="MEM",
        dstSRS=WEB_MERCATOR,
        outputBounds=box,
        width=pixels,
        height=pixels,
        resampleAlg="bilinear",
        **options,
    )


def write_tiles(folder: Path, mosaic: Mosaic, make_tile: Callable[[Box], gdal.Dataset]) -> None:
    png = gdal.GetDriverByName("PNG")
    for zoom in range(mosaic.deepest_zoom + 1):
        for column, row, box in mercator.tiles_over(mosaic.box, zoom):
            path = folder / f"{zoom}/{column}/{row}.png"
            path.parent.mkdir(parents=True, exist_ok=True)
            # Without this option GDAL writes a file of coordinates beside each tile.
            gdal.SetConfigOption("GDAL_PAM_ENABLED", "NO")
            png.CreateCopy(str(path), make_tile(box))
            gdal.SetConfigOption("GDAL_PAM_ENABLED", None)
    source = {
        "tiles": [f"/{folder.name}/{{z}}/{{x}}/{{y}}.png"],
        "tileSize": TILE_PIXELS,
        "maxzoom": mosaic.deepest_zoom,
        "bounds": mercator.transformed_box(mosaic.box, WEB_MERCATOR, mercator.LONLAT),
    }
    (folder / "source.json").write_text(json.dumps(source))


def check_heights(raster: gdal.Dataset, file: Path) -> None:
    band = raster.GetRasterBand(1)
    is_scaled = band.GetScale() not in (None, 1) or band.GetOffset() not in (None, 0)
    is_metres = band.GetUnitType().lower() in ("", "m", "metre", "meter", "metres", "meters")
    if raster.RasterCount != 1 or is_scaled or not is_metres:
        raise Failure(f"{file}: the comparison needs heights as one band of plain metres")


def check_image(raster: gdal.Dataset, file: Path) -> None:
    if raster.RasterCount not in (3, 4) or raster.GetRasterBand(1).DataType != gdal.GDT_Byte:
        raise Failure(f"{file}: the comparison needs the ground image as RGB or RGBA of 8 bits")


def write_height_tiles(folder: Path, files: list[Path]) -> None:
    mosaic = open_mosaic(files, check_heights)
    as_heights = {"outputType": gdal.GDT_Float32, "dstNodata": VOID}
    # localis fills voids smoothly. A coarse, filled base beneath the rasters does the same here.
    base = warp(mosaic.rasters, mosaic.box, BASE_PIXELS, **as_heights)
    gdal.FillNodata(base.GetRasterBand(1), None, maxSearchDist=BASE_PIXELS, smoothingIterations=8)

    def terrarium_tile(box: Box) -> gdal.Dataset:
        heights = warp([base, *mosaic.rasters], box, TILE_PIXELS, **as_heights).ReadAsArray()
        heights[heights == VOID] = 0
        # Terrarium counts 256ths of a metre from -32768 m, in three bytes.
        steps = numpy.round((heights.astype(numpy.float64) + 32768) * 256).astype(numpy.uint32)
        channels = numpy.stack([steps >> 16, (steps >> 8) & 255, steps & 255])
        return gdal_array.OpenArray(channels.astype(numpy.uint8))

    write_tiles(folder, mosaic, terrarium_tile)


def write_image_tiles(folder: Path, files: list[Path]) -> None:
    mosaic = open_mosaic(files, check_image)
    write_tiles(folder, mosaic, lambda box: warp(mosaic.rasters, box, TILE_PIXELS, dstAlpha=True))


def prepare_heights(folder: Path, paths: list[Path]) -> Table:
    """Makes the tiles unless they are there, and returns their source for MapLibre's style."""
    files = files_of(paths)
    prepare_once(folder, file_states(files), lambda: write_height_tiles(folder, files))
    source = json.loads((folder / "source.json").read_text())
    return {"type": "raster-dem", "encoding": "terrarium", **source}


def prepare_image(folder: Path, paths: list[Path]) -> Table:
    """Makes the tiles unless they are there, and returns their source for MapLibre's style."""
    files = files_of(paths)
    prepare_once(folder, file_states(files), lambda: write_image_tiles(folder, files))
    return {"type": "raster", **json.loads((folder / "source.json").read_text())}
