"""Where the bundled files and the user's cache are."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries stan/ and data/ inside the package; a checkout has them at its root.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]
STAN = _ROOT / "stan"
DATA = _ROOT / "data"


def cache() -> Path:
    """The folder for compiled programs and downloads; PIPELINE_CACHE moves it."""
    chosen = os.environ.get("PIPELINE_CACHE")
    return Path(chosen).resolve() if chosen else user_cache_path("outbreak-pipeline", False)


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def bundled_studies() -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(DATA.glob("*/study.toml"))}
