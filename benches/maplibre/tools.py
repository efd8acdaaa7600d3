"""Runs other programs, reports failures, and keeps prepared folders from one run to the next."""

import json
import shutil
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path


class Failure(Exception):
    """An error that the user can act on. It is printed without a traceback."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def find_program(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise Failure(f"cannot find the program {name}. README.md lists what is needed")
    return path


def run(command: Sequence[str | Path], environment: Mapping[str, str] | None = None) -> str:
    """Runs a command to its end, and returns its standard output."""
    done = subprocess.run(
        command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, check=False
    )
    if done.returncode != 0:
        reason = done.stderr.decode(errors="replace").strip()
        raise Failure(f"{Path(command[0]).name} {command[1]} has failed:\n{reason}")
    return done.stdout.decode()


def file_states(paths: Sequence[Path]) -> list[object]:
    """Identifies the present content of some files, without the cost of reading them."""
    states: list[object] = []
    for path in paths:
        status = path.stat()
        states.append([str(path), status.st_size, status.st_mtime_ns])
    return states


def prepare_once(folder: Path, inputs: object, fill: Callable[[], None]) -> None:
    """Calls `fill` on an empty `folder`, unless the folder was made from the same inputs."""
    stamp = folder / "inputs.json"
    text = json.dumps(inputs)
    if stamp.is_file() and stamp.read_text() == text:
        return
    say(f"Preparing {folder}, which later runs will reuse")
    if folder.exists():
        shutil.rmtree(folder)
    folder.mkdir(parents=True)
    fill()
    # The stamp is written last, so that an interrupted preparation starts again.
    stamp.write_text(text)
