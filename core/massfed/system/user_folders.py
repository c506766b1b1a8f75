"""Where massfed keeps a user's files, by each system's custom.

platformdirs would move them: on macOS it follows `XDG_DATA_HOME`, which released versions do not.
"""

import os
import sys
from pathlib import Path


def data_folder() -> Path:
    """The user's folder for downloads, jobs and the stores that `massfed up` makes.

    `MASSFED_HOME` overrides it.
    """
    if chosen := os.environ.get("MASSFED_HOME"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home()) / "massfed"
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "massfed"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "massfed"
