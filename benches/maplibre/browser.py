"""Runs Chromium, calls functions in its page, and reads the CPU time of all its processes."""

import fcntl
import json
import os
import select
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cpu_time import tree_cpu_seconds
from scene import Table
from tools import Failure

ANSWER_SECONDS = 900
FLAGS = [
    "--headless",
    "--enable-gpu",
    # The blocklist would replace llvmpipe with SwiftShader.
    "--ignore-gpu-blocklist",
    # The watchdog would take a long batch of frames on a CPU for a hang.
    "--disable-gpu-watchdog",
    "--remote-debugging-pipe",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-extensions",
    "--disable-quic",
    "--disable-sync",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


class Browser:
    """Speaks the DevTools protocol, whose messages are JSON objects that end in a zero byte."""

    def __init__(self, process_id: int, commands: int, answers: int, log: Path):
        self.process_id = process_id
        self.commands = commands
        self.answers = answers
        self.log = log
        self.unread = b""
        self.last_id = 0
        self.session: str | None = None

    def receive(self) -> Table:
        while b"\0" not in self.unread:
            is_ready = select.select([self.answers], [], [], ANSWER_SECONDS)[0]
            chunk = os.read(self.answers, 1 << 20) if is_ready else b""
            if not chunk:
                raise Failure(f"Chromium has stopped answering. Its output is in {self.log}")
            self.unread += chunk
        message, self.unread = self.unread.split(b"\0", 1)
        answer: Table = json.loads(message)
        return answer

    def send(self, method: str, **parameters: object) -> Table:
        self.last_id += 1
        message: Table = {"id": self.last_id, "method": method, "params": parameters}
        if self.session is not None:
            message["sessionId"] = self.session
        # If Chromium has ended, `receive` says so.
        with suppress(BrokenPipeError), open(self.commands, "wb", closefd=False) as pipe:
            pipe.write(json.dumps(message).encode() + b"\0")
        while True:
            answer = self.receive()
            if answer.get("method") == "Inspector.targetCrashed":
                raise Failure(f"Chromium's page has crashed. Its output is in {self.log}")
            if answer.get("id") == self.last_id:
                break
        if "error" in answer:
            raise Failure(f"Chromium has refused {method}: {answer['error']['message']}")
        result: Table = answer["result"]
        return result

    def open_page(self, address: str) -> None:
        target = self.send("Target.createTarget", url="about:blank")["targetId"]
        attached = self.send("Target.attachToTarget", targetId=target, flatten=True)
        self.session = attached["sessionId"]
        self.send("Page.enable")
        self.send("Page.navigate", url=address)
        while self.receive().get("method") != "Page.loadEventFired":
            pass

    def call(self, function: str, *arguments: object) -> Any:
        """Calls a function that page.js exports, and waits for its result."""
        code = f"import('/page.js').then(page => page.{function}(...{json.dumps(arguments)}))"
        answer = self.send(
            "Runtime.evaluate", expression=code, awaitPromise=True, returnByValue=True
        )
        if "exceptionDetails" in answer:
            error = answer["exceptionDetails"]["exception"].get("description", "unknown error")
            raise Failure(f"MapLibre's page has failed: {error.splitlines()[0]}")
        return answer["result"].get("value")

    def cpu_seconds(self) -> float:
        return tree_cpu_seconds(self.process_id)


@contextmanager
def start_browser(
    program: str, back_end: str, environment: dict[str, str], log: Path
) -> Iterator[Browser]:
    its_commands, commands = os.pipe()
    answers, its_answers = os.pipe()

    def place_pipes() -> None:
        # Chromium expects its ends as descriptors 3 and 4. They are first copied to higher numbers,
        # since either may be 3 or 4 already.
        ends = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 5) for end in (its_commands, its_answers)]
        os.dup2(ends[0], 3)
        os.dup2(ends[1], 4)

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile, log.open("w") as file:
        command = [program, *FLAGS, f"--use-angle={back_end}", f"--user-data-dir={profile}"]
        # Chromium does not start as root with its sandbox on.
        if os.geteuid() == 0:
            command.append("--no-sandbox")
        # `setsid` marks all of Chromium's processes, for timing them and for ending them.
        process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            close_fds=False,
            preexec_fn=place_pipes,
            start_new_session=True,
        )
        os.close(its_commands)
        os.close(its_answers)
        try:
            yield Browser(process.pid, commands, answers, log)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            os.close(commands)
            os.close(answers)
