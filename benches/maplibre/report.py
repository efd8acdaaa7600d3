"""Sums the timed rounds up, as JSON and as a table."""

import statistics
from dataclasses import asdict, dataclass, field

from scene import Table
from tools import Failure


@dataclass
class FrameTime:
    """The mean time of a frame in one round."""

    cpu_ms: float
    wall_ms: float

    @staticmethod
    def of(cpu_seconds: float, wall_seconds: float, frames: int) -> "FrameTime":
        return FrameTime(1000 * cpu_seconds / frames, 1000 * wall_seconds / frames)


@dataclass
class ViewRounds:
    view: str
    maplibre: list[FrameTime] = field(default_factory=list)
    localis: list[FrameTime] = field(default_factory=list)
    maplibre_textures_made: int = 0


def summarise_program(rounds: list[FrameTime], view: str) -> Table:
    cpu_ms = statistics.median(one.cpu_ms for one in rounds)
    if cpu_ms <= 0:
        raise Failure(f"the frames of {view} are lost in the noise. Ask for more --frames")
    return {
        "cpu_ms": cpu_ms,
        "wall_ms": statistics.median(one.wall_ms for one in rounds),
        "rounds": [asdict(one) for one in rounds],
    }


def summarise_case(measured: list[ViewRounds]) -> Table:
    """Each ratio is MapLibre's CPU time divided by that of localis."""
    views: list[Table] = []
    for rounds in measured:
        maplibre = summarise_program(rounds.maplibre, rounds.view)
        maplibre["textures_made"] = rounds.maplibre_textures_made
        localis = summarise_program(rounds.localis, rounds.view)
        ratio = maplibre["cpu_ms"] / localis["cpu_ms"]
        views.append(
            {"view": rounds.view, "maplibre": maplibre, "localis": localis, "ratio": ratio}
        )
    worst = min(views, key=lambda view: view["ratio"])
    return {
        "views": views,
        "geometric_mean": statistics.geometric_mean(view["ratio"] for view in views),
        "worst": {"view": worst["view"], "ratio": worst["ratio"]},
    }


def median_and_range(program: Table) -> str:
    times = [one["cpu_ms"] for one in program["rounds"]]
    return f"{program['cpu_ms']:.1f} ({min(times):.1f} to {max(times):.1f})"


def table(results: Table) -> str:
    """The results as Markdown."""
    width, height = results["size"]
    lines = [
        f"CPU milliseconds of a frame at {width}x{height}: the median and range of the rounds.",
        "",
        f"- MapLibre GL JS {results['maplibre']} in {results['browser']}: {results['webgl']}",
        f"- {results['localis']}: {results['vulkan']}",
    ]
    if not results["same_driver"]:
        lines += ["", "**THE TWO PROGRAMS RAN ON DIFFERENT DRIVERS.**"]
    for case, summary in results["cases"].items():
        rows = [[f"View ({case})", "MapLibre", "localis", "MapLibre / localis"], ["---"] * 4]
        for view in summary["views"]:
            times = [median_and_range(view["maplibre"]), median_and_range(view["localis"])]
            rows.append([view["view"], *times, f"{view['ratio']:.2f}"])
        worst = summary["worst"]
        rows.append(["Geometric mean", "", "", f"{summary['geometric_mean']:.2f}"])
        rows.append([f"Worst: {worst['view']}", "", "", f"{worst['ratio']:.2f}"])
        lines.append("")
        for name, maplibre, localis, ratio in rows:
            lines.append(f"| {name:16} | {maplibre:24} | {localis:24} | {ratio:18} |")
    return "\n".join(lines) + "\n"
