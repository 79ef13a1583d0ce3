"""Whether this machine has a CmdStan that can compile our programs."""

import os
import platform
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

EXE = ".exe" if os.name == "nt" else ""
OLDEST = (2, 35)
OLDEST_FOR_CMDSTANPY_2 = (2, 37)


@dataclass(frozen=True)
class Installation:
    path: Path
    version: str


@dataclass(frozen=True)
class Search:
    """A usable CmdStan, or why there is none."""

    usable: Installation | None
    reason: str
    # One is there but cannot be used, which the user should hear about.
    broken: bool = False


def search() -> Search:
    absent = Search(None, "no CmdStan was found in CMDSTAN or ~/.cmdstan")
    named = os.environ.get("CMDSTAN")
    if not named and not (Path.home() / ".cmdstan").is_dir():
        return absent  # spares the import
    import cmdstanpy

    try:
        path = Path(cmdstanpy.cmdstan_path())
    except ValueError:
        reason = f"CMDSTAN is set to {named}, which holds no built CmdStan"
        return Search(None, reason, broken=True) if named else absent
    makefile = path / "makefile"
    text = makefile.read_text("utf-8", "replace") if makefile.is_file() else ""
    found = re.search(r"CMDSTAN_VERSION\s*:=\s*((\d+)\.(\d+)\S*)", text)
    if not found:
        return Search(None, f"the CmdStan at {path} does not state its version", broken=True)
    about = f"CmdStan {found[1]} at {path}"
    if fault := _fault(path, (int(found[2]), int(found[3]))):
        return Search(None, f"{about} {fault}", broken=True)
    return Search(Installation(path, found[1]), f"{about} is ready")


def _fault(path: Path, release: tuple[int, int]) -> str | None:
    if release < OLDEST:
        return "is older than 2.35; install a newer one"
    if release < OLDEST_FOR_CMDSTANPY_2 and not version("cmdstanpy").startswith("1."):
        return (
            f"clashes with cmdstanpy {version('cmdstanpy')}, which needs CmdStan 2.37 or newer; "
            'install a newer CmdStan, or run pip install "cmdstanpy<2"'
        )
    if not (path / "bin" / f"stanc{EXE}").is_file() or not (path / "src" / "cmdstan").is_dir():
        return "is incomplete and cannot compile programs; install it again"
    make = _make()  # first: on Windows it may put the compiler on the PATH
    compilers = [*os.environ.get("CXX", "").split()[:1], "g++", "clang++", "c++"]
    if not shutil.which(make) or not any(map(shutil.which, compilers)):
        return f"needs {make} and a C++ compiler on the PATH; install them"
    return None


def _make() -> str:
    """The make that cmdstanpy will run."""
    from cmdstanpy.utils import cmdstan

    if hasattr(cmdstan, "make_command"):
        return cmdstan.make_command()
    # cmdstanpy 1 knows one name on Windows, and does not look in the RTools that it installed.
    if "MAKE" in os.environ or platform.system() != "Windows":
        return os.environ.get("MAKE", "make")
    if not shutil.which("mingw32-make"):
        with suppress(ValueError):
            cmdstan.cxx_toolchain_path()
    if not shutil.which("mingw32-make") and shutil.which("make"):
        os.environ["MAKE"] = "make"
    return os.environ.get("MAKE", "mingw32-make")
