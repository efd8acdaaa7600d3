#!/usr/bin/env python3
"""Writes src/io/crs/datums.txt from PROJ's database: `pip install pyproj; scripts/datums.py > src/io/crs/datums.txt`."""

import math
import re
import sqlite3
import sys
import warnings

import pyproj
from pyproj.transformer import TransformerGroup

HARMLESS_STEPS = {"pipeline", "axisswap", "unitconvert", "push", "pop", "cart", "longlat", "noop"}


def key(name):
    """The same as `key` in datum.rs."""
    return re.sub("[^a-z0-9+]", "", re.sub("^d_", "", name.lower()))


def helmert(pipeline):
    """The position-vector parameters of a pipeline, or None if it needs a grid or a formula of another kind."""
    total = [0.0] * 7
    for step in pipeline.split(" step "):
        words = dict((word.split("=") + [""])[:2] for word in step.split())
        if words.get("proj") in HARMLESS_STEPS:
            continue
        if words.get("proj") not in ("helmert", "molobadekas"):
            return None
        x, y, z, rx, ry, rz, s, px, py, pz = (float(words.get(name, 0)) for name in "x y z rx ry rz s px py pz".split())
        if words.get("convention") == "coordinate_frame":
            rx, ry, rz = -rx, -ry, -rz
        # Molodensky-Badekas turns and scales about a pivot; move that to the Earth's centre.
        ax, ay, az = (math.radians(seconds / 3600) for seconds in (rx, ry, rz))
        x -= s * 1e-6 * px - az * py + ay * pz
        y -= az * px + s * 1e-6 * py - ax * pz
        z -= -ay * px + ax * py + s * 1e-6 * pz
        sign = -1 if "inv" in words else 1
        total = [before + sign * value for before, value in zip(total, (x, y, z, rx, ry, rz, s))]
    return total if any(total[3:]) else total[:3]


def shifts(crs):
    """Best first, as PROJ chooses among those whose area holds a point: by accuracy, then by the smaller area."""
    found = []
    try:
        transformers = TransformerGroup(crs, 4326, allow_ballpark=False).transformers
    except IndexError:  # pyproj's, when PROJ cannot run the best operation for a reason other than a missing grid.
        print("no shifts for", crs.name, file=sys.stderr)
        transformers = []
    for transformer in transformers:
        parameters, area = helmert(transformer.definition), transformer.area_of_use
        if parameters is None or area is None:
            continue
        accuracy = transformer.accuracy if transformer.accuracy >= 0 else 999
        size = ((area.east - area.west) % 360 or 360) * (math.sin(math.radians(area.north)) - math.sin(math.radians(area.south)))
        if not any(other[2] == area.bounds and other[0] <= accuracy for other in found):
            found.append((accuracy, size, area.bounds, parameters))
    return sorted(found, key=lambda shift: shift[:2])


def numbers(values):
    return ",".join(f"{round(value, 4) + 0:.10g}" for value in values)


warnings.simplefilter("ignore")
database = sqlite3.connect(pyproj.datadir.get_data_dir() + "/proj.db")
print(f"# Made by scripts/datums.py from the EPSG Geodetic Parameter Dataset {pyproj.database.get_database_metadata('EPSG.VERSION')}, (c) IOGP, https://epsg.org,")
print("# and Esri's names, by way of PROJ. Chained shifts are summed and rounded, so these are not EPSG's own records.")
print("# A datum a line: code; names; semi-major axis, inverse flattening; then each shift to WGS84, best first, as")
print("# accuracy in metres, west, south, east, north, and 3 or 7 position-vector parameters.")
datums = database.execute(
    """select d.code, d.name, c.code, min(c.deprecated * 1e6 + c.code)
       from geodetic_datum d join geodetic_crs c on c.datum_auth_name = d.auth_name and c.datum_code = d.code
       where d.auth_name = 'EPSG' and c.auth_name = 'EPSG' and c.type = 'geographic 2D'
       group by d.code order by d.deprecated, d.code"""
).fetchall()
for code, name, crs_code, _ in datums:
    aliases = database.execute(
        "select alt_name from alias_name where table_name = 'geodetic_datum' and auth_name = 'EPSG' and code = ?", (code,)
    )
    names = dict.fromkeys(key(name) for name in [name.removesuffix(" ensemble"), name, *(row[0] for row in aliases)])
    crs = pyproj.CRS.from_epsg(crs_code)
    fields = [str(code), ",".join(filter(None, names)), f"{crs.ellipsoid.semi_major_metre:.10g},{crs.ellipsoid.inverse_flattening:.12g}"]
    fields += [numbers([accuracy, *area, *parameters]) for accuracy, _, area, parameters in shifts(crs)]
    print(";".join(fields))
