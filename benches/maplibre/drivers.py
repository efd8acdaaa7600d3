"""Gives both programs the same graphics driver, and checks that they have taken it."""

import os
import re
from pathlib import Path

from tools import Failure


def environment_for(mesa: Path | None) -> dict[str, str]:
    """The environment of both programs. With no `mesa` they find the system's drivers."""
    environment = dict(os.environ)
    if mesa is None:
        return environment
    mesa = mesa.resolve()
    vulkan = sorted(mesa.glob("share/vulkan/icd.d/lvp_icd*.json"))
    if not vulkan or not (mesa / "lib/libGLX_mesa.so.0").exists():
        raise Failure(f"{mesa} is no conda environment with mesa-lavapipe and mesa-llvmpipe")
    # Vulkan loaders know one name or the other, by their age.
    environment["VK_ICD_FILENAMES"] = str(vulkan[0])
    environment["VK_DRIVER_FILES"] = str(vulkan[0])
    # The system's Mesa has an implicit layer, which would load the system's libraries first.
    environment["NODEVICE_SELECT"] = "1"
    environment["__GLX_VENDOR_LIBRARY_NAME"] = "mesa"
    environment["LIBGL_ALWAYS_SOFTWARE"] = "1"
    # Chromium finds the OpenGL driver on this path, and the newer libraries that the driver needs.
    environment["LD_LIBRARY_PATH"] = str(mesa / "lib")
    return environment


def are_the_same(vulkan: str, webgl: str) -> bool:
    """Whether the descriptions of localis's and of Chromium's device name the same driver."""
    if ("llvmpipe" in vulkan) != ("llvmpipe" in webgl):
        return False
    # localis prints the driver's version right after the version of Vulkan.
    version = re.search(r"Vulkan [\d.]+,.*?(\d+(\.\d+)+)", vulkan)
    return version is not None and version[1] in re.findall(r"\d+(?:\.\d+)+", webgl)
