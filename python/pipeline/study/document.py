"""study.toml: where it is, and what it says."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pipeline import resources
from pipeline.errors import InputError, suggest
from pipeline.study import inputs

FORMAT_VERSION = 1
# The keys of study.toml that are not settings of the analysis.
HEADER = ("format_version", "analysis", "name", "title", "tables", "borrows")
# As --study, this starts from the analysis's defaults and no tables.
NO_STUDY = "none"

Location = str | PathLike[str]


def locate(study: Location) -> Path:
    """The folder of a study given by its folder, its study.toml or its bundled name."""
    path, bundled = Path(study).expanduser(), resources.bundled_studies()
    if path.name == "study.toml":
        path = path.parent
    for folder in (path, path / "inputs"):
        if (folder / "study.toml").is_file():
            return folder.resolve()
    if str(study) in bundled:
        return bundled[str(study)]
    if path.is_dir():
        raise InputError(
            f"{path} has no study.toml. Make a study with `python -m pipeline new ANALYSIS DIR`."
        )
    raise InputError(
        f"'{study}' is neither a study folder nor a bundled study. {suggest(str(study), bundled)}"
    )


def read_document(folder: Path) -> dict[str, Any]:
    path = folder / "study.toml"
    content = inputs.read(path).content
    try:
        utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        document = tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and write paths with /."
        ) from None
    found = document.get("format_version", FORMAT_VERSION)
    if isinstance(found, str):
        raise InputError(
            f'{path} has format_version = "{found}", which is text. Drop the quotes, and write '
            f"format_version = {FORMAT_VERSION}."
        )
    if found != FORMAT_VERSION:
        raise InputError(
            f"{path} has format_version {document['format_version']}, but this release reads "
            f"{FORMAT_VERSION}. Upgrade the pipeline."
        )
    return document


def spelt_out(document: Mapping[str, Any], where: str) -> dict[str, Any]:
    """`swabs = "a.csv"` under [tables] is short for `swabs = {file = "a.csv"}`."""
    tables = document.get("tables", {})
    if not isinstance(tables, dict):
        raise InputError(f'{where}: tables is a section. Write [tables], then NAME = "file.csv".')
    spelt = {name: v if isinstance(v, dict) else {"file": v} for name, v in tables.items()}
    return {**document, "tables": spelt}
