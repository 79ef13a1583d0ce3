"""Writing that either completes or leaves nothing behind."""

import errno
import json
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from pipeline.errors import InputError, PipelineError

_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def slug(name: str) -> str:
    """A folder or file name that is safe everywhere. Different names stay different."""
    plain = re.sub(r"[^\w-]+", "-", name).strip("-")[:60]
    if plain and plain == name and not _RESERVED.fullmatch(plain):
        return plain
    return f"{plain}-{sha256(name.encode()).hexdigest()[:6]}".lstrip("-")


def new_id() -> str:
    """A folder name that sorts by time (UTC)."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S-%f}"


@contextmanager
def explained(target: Path) -> Iterator[None]:
    """Turn a failure to write into a message."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)):
            raise PipelineError(
                f"There is no room to write {target}. Free some space, or choose another folder "
                "with --out. Earlier runs are untouched."
            ) from error
        raise InputError(
            f"Cannot write in {target}: {error.strerror or error}. Choose a folder that you can "
            "write, with --out for a run."
        ) from error


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """A hidden folder to fill, which takes the target's name only when the block ends well."""
    partial = _beside(target)
    with explained(target.parent):
        try:
            partial.mkdir(parents=True)
            yield partial
            partial.rename(target)
        except BaseException:
            shutil.rmtree(partial, ignore_errors=True)
            with suppress(OSError):
                target.parent.rmdir()  # only if this was to be its first run
            raise


def write_whole(target: Path, text: str) -> None:
    """Replace a file in one step."""
    partial = _beside(target)
    with explained(target.parent):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            partial.write_text(text, "utf-8")
            os.replace(partial, target)
        finally:
            with suppress(OSError):
                partial.unlink()


def write_json(target: Path, value: Any) -> None:
    write_whole(target, json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
