"""The localis side of the comparison: its data, its pictures and its times."""

import json
import subprocess
import time
from pathlib import Path

from cameras import CORNERS, MOTION_PIXELS, Camera, Size
from cpu_time import children_cpu_seconds, process_cpu_seconds
from report import FrameTime
from scene import Scene, Table
from tools import Failure, run, say

# `localis bench` prints this once it has loaded the view and made its reference for the quality.
# That work takes seconds, and its scatter would drown the frames. If the line is missing, both runs
# count from their start, which gives the same figure with more noise.
REFERENCE_IS_DONE = "Sampling the source lines"


def toml_text(value: object) -> str:
    """Writes a value as TOML, whose strings, numbers and lists are those of JSON."""
    if not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    pairs = []
    for key, item in value.items():
        pairs.append(f"{toml_text(key)} = {toml_text(item)}")
    return "{ " + ", ".join(pairs) + " }"


class Localis:
    def __init__(self, program: str, environment: dict[str, str], size: Size, folder: Path):
        self.program = program
        self.environment = environment
        self.size = f"{size[0]}x{size[1]}"
        self.folder = folder
        folder.mkdir(exist_ok=True)

    def run(self, *arguments: str | Path) -> str:
        return run([self.program, *arguments], self.environment)

    def scene_file(self, case: str) -> Path:
        return self.folder / f"{case}.toml"

    def default_device(self) -> str:
        """The name and the driver of the device that localis draws with."""
        lines = self.run("devices").splitlines()
        for name, driver in zip(lines, lines[1:], strict=False):
            if name.endswith("(default)"):
                return f"{name.split(': ', 1)[1].removesuffix(' (default)')}; {driver.strip()}"
        raise Failure(f"`{self.program} devices` lists no usable device")

    def prepare(self, scene: Scene) -> Table:
        """Writes a scene file for each case, and returns the output of `localis info`."""
        # Each run of localis opens this file at once. It is built anew for each comparison, since
        # another version of localis may preprocess differently.
        say("Building the map for localis")
        built = self.folder / "map.localis"
        self.run("build", scene.path, "-o", built)

        for case, terrain in [("terrain", scene.terrain), ("flat", [])]:
            table = {**scene.table, "lines": [str(built)], "style": str(scene.style)}
            table.pop("input_crs", None)
            for key, paths in [("terrain", terrain), ("texture", scene.texture)]:
                table.pop(key, None)
                if paths:
                    table[key] = [str(path) for path in paths]
            with self.scene_file(case).open("w", encoding="utf-8") as file:
                for key, value in table.items():
                    file.write(f"{key} = {toml_text(value)}\n")
        info: Table = json.loads(self.run("info", "--json", self.scene_file("flat")))
        if not info.get("crs"):
            raise Failure(f"{scene.path}: MapLibre needs a coordinate system. Set `input_crs`")
        return info

    def export_lines(self, path: Path) -> None:
        """Writes every feature that localis has read, with all its vertices."""
        self.run("simplify", self.scene_file("flat"), "--tolerance", "0", "-o", path)

    def picture(self, case: str, view: str) -> tuple[bytes, Camera]:
        """Returns a view as a PNG file, and its camera with all defaults filled in."""
        # Only the stats of a flight state the camera, so the view flies to itself.
        stats = self.folder / "flight.json"
        command: list[str | Path] = ["render", self.scene_file(case), "--size", self.size]
        command += ["--path", f"{view},{view}", "--frames", "2", "--stats", stats]
        self.run(*command, "-o", self.folder / "flight.png")
        frame = json.loads(stats.read_text())["frames"][0]
        x, y = frame["look_at"]
        camera = Camera(x, y, frame["range"], frame["heading"], frame["tilt"], frame["fov"])
        return (self.folder / "flight-0001.png").read_bytes(), camera

    def bench_seconds(self, case: str, view: str, frames: int) -> tuple[float, float]:
        """The CPU time and the wall time of `localis bench`, from its reference to its end."""
        output = self.folder / "bench"
        command: list[str | Path] = [self.program, "bench", self.scene_file(case), "--verbose"]
        command += ["--size", self.size, "--methods", "binned", "--no-sweep", "--views", view]
        command += ["--frames", str(frames), "--seconds", "0", "--motion", str(MOTION_PIXELS)]
        cpu_before = children_cpu_seconds()
        wall_before = time.monotonic()
        cpu_skipped = 0.0
        errors = ""
        with subprocess.Popen(
            [*command, "-o", output],
            env=self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            errors="replace",
        ) as process:
            for line in process.stderr or []:
                if errors or line.startswith("error"):
                    errors += line
                if line.startswith(REFERENCE_IS_DONE):
                    cpu_skipped = process_cpu_seconds(process.pid)
                    wall_before = time.monotonic()
        if process.returncode != 0:
            raise Failure(f"localis bench has failed on {view}:\n{errors.strip()}")
        seconds = children_cpu_seconds() - cpu_before - cpu_skipped, time.monotonic() - wall_before

        results = json.loads((output / "results.json").read_text())["results"]
        if [(one["frames"], one["motion_pixels"]) for one in results] != [(frames, MOTION_PIXELS)]:
            raise Failure(f"localis has not drawn {frames} moving frames of {view}. See {output}")
        return seconds

    def warm_up(self, case: str, view: str) -> None:
        """Fills the caches on the disk. A short run that had to would flatter localis."""
        self.bench_seconds(case, view, 1)

    def time_frames(self, case: str, view: str, frames: int) -> FrameTime:
        """Times a short and a long run. All that is not a frame drops out of their difference."""
        short_cpu, short_wall = self.bench_seconds(case, view, len(CORNERS))
        long_cpu, long_wall = self.bench_seconds(case, view, len(CORNERS) + frames)
        return FrameTime.of(long_cpu - short_cpu, long_wall - short_wall, frames)
