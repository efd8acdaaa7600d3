"""Serves the page, MapLibre and the tiles to the browser, on loopback only."""

import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tools import find_program, prepare_once, run

HERE = Path(__file__).resolve().parent


def prepare_page(site: Path) -> None:
    """Puts the page and the pinned MapLibre into the folder that is served."""
    package = HERE / "package.json"
    folder = site / "maplibre"

    def install() -> None:
        shutil.copyfile(package, folder / package.name)
        command = [find_program("npm"), "install", "--no-package-lock", "--ignore-scripts"]
        run([*command, "--no-audit", "--no-fund", "--prefix", folder])

    prepare_once(folder, package.read_text(), install)
    for name in ["page.html", "page.js"]:
        shutil.copyfile(HERE / name, site / name)


class Handler(SimpleHTTPRequestHandler):
    # Some systems know no type for .mjs, and a browser refuses a module of the wrong type.
    extensions_map = {".js": "text/javascript", ".mjs": "text/javascript"}

    def do_GET(self) -> None:
        try:
            # tippecanoe writes no empty tiles. After a 404, MapLibre would draw the tile's parent.
            if self.path.endswith(".pbf") and not Path(self.translate_path(self.path)).exists():
                self.send_response(HTTPStatus.NO_CONTENT)
                self.end_headers()
            else:
                super().do_GET()
        except ConnectionError:
            pass  # MapLibre cancels the requests for tiles that it no longer needs.

    def log_message(self, format: str, *arguments: object) -> None:
        pass


@contextmanager
def serve(site: Path) -> Iterator[str]:
    """Serves a folder on a free port, and yields the address of the page."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=str(site))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/page.html"
        finally:
            server.shutdown()
