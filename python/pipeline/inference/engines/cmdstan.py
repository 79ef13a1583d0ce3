"""Compiled Stan programs, through cmdstanpy."""

import logging
import os
import platform
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

import cmdstanpy
import numpy as np
from filelock import FileLock

from pipeline import resources
from pipeline.errors import EngineError
from pipeline.inference.engines.installation import EXE, Installation
from pipeline.inference.engines.processes import interruptible
from pipeline.inference.engines.source import flatten, parameters
from pipeline.inference.interface import (
    STATISTICS,
    Density,
    Draws,
    Progress,
    Sampling,
    StanData,
    Tuning,
    silent,
)

# Its warnings about a fit repeat our verdict. `_heard` keeps those about a build or an install.
cmdstanpy.utils.get_logger().setLevel(logging.CRITICAL)

_PROBE = "parameters { real x; }\nmodel { x ~ std_normal(); }\n"


@contextmanager
def _heard() -> Iterator[list[str]]:
    """What cmdstanpy warns of meanwhile. Its advice and its installer's error go only there."""
    logger, said = cmdstanpy.utils.get_logger(), list[str]()

    def keep(record: logging.LogRecord) -> bool:
        said.append(record.getMessage().strip())
        return False

    level = logger.level
    logger.addFilter(keep)
    logger.setLevel(logging.WARNING)
    try:
        yield said
    finally:
        logger.setLevel(level)
        logger.removeFilter(keep)


# A program with this line is written for stanc's optimiser, and is tested with it.
OPTIMISED = "// stanc: O1"


class CmdStan:
    name = "cmdstan"

    def __init__(self, installation: Installation) -> None:
        self.installation = installation

    def versions(self) -> dict[str, str]:
        return {"cmdstan": self.installation.version, "cmdstanpy": cmdstanpy.__version__}

    def sample(
        self,
        program: Path,
        data: StanData,
        sampling: Sampling,
        seed: int,
        progress: Progress = silent,
    ) -> Draws:
        draws = sample_executable(self.compile(program, progress), data, sampling, seed, progress)
        return replace(draws, parameters=parameters(program))

    def density(self, program: Path, data: StanData) -> Density:
        return density_of_executable(self.compile(program), data)

    def probe(self) -> None:
        """Build a tiny program afresh. Only that shows that this CmdStan can compile."""
        with TemporaryDirectory(prefix="pipeline-probe-") as name:
            _build(_PROBE, Path(name, f"probe{EXE}"))

    def compile(self, program: Path, progress: Progress = silent) -> Path:
        """The program's executable, built once for each source, CmdStan and set of options."""
        source, home = flatten(program), self.installation.path
        local = home / "make" / "local"
        options = local.read_text() if local.is_file() else ""
        key = "\0".join([source, str(home), self.installation.version, options, platform.machine()])
        programs = resources.cache() / "programs"
        folder = programs / sha256(key.encode()).hexdigest()[:20]
        executable = folder / f"{program.stem}{EXE}"
        if executable.is_file():
            return executable
        try:
            folder.mkdir(parents=True, exist_ok=True)
            progress(f"Compiling {program.name} (once; a minute or two)", 0, 0)
            # One lock for all programs: they share CmdStan's own object files.
            with FileLock(programs / "compile.lock"):
                if not executable.is_file():
                    _build(source, executable)
        except OSError as error:
            raise EngineError(
                f"Cannot write the cache folder {programs} ({error.strerror}). "
                "Set PIPELINE_CACHE to a folder you can write, or pass --engine embedded."
            ) from error
        return executable


def _build(source: str, executable: Path) -> None:
    """Build apart, then move into place, so that a killed build leaves nothing half made."""
    with TemporaryDirectory(prefix="pipeline-build-") as name:
        copy = Path(name) / f"{executable.stem}.stan"
        copy.write_text(source, "utf-8")
        options = {"O1": True} if OPTIMISED in source.splitlines() else None
        try:
            with _heard() as said:
                build = partial(cmdstanpy.compile_stan_file, copy, stanc_options=options)
                built = interruptible(build, Path(name))
        except (ValueError, RuntimeError, OSError) as error:
            lines = str(error).strip().splitlines()
            causes = [line.strip() for line in lines if "error" in line.casefold()] or lines[-3:]
            advice = [" ".join(text.split()) for text in said if "rebuild" in text]
            raise EngineError(
                f"CmdStan could not compile {copy.name} ({' '.join(causes[:3])[:900]}). "
                + " ".join(advice or ["Run `python -m pipeline doctor`"])
                + ". With --engine embedded it is not tried."
            ) from error
        os.replace(shutil.copy2(built, executable.with_suffix(".part")), executable)


def sample_executable(
    executable: Path, data: StanData, sampling: Sampling, seed: int, progress: Progress = silent
) -> Draws:
    """Run any program built with CmdStan."""
    progress("Sampling", 0, 0)
    bars = progress is not silent and sys.stderr.isatty()
    # CmdStan's outputs are named to the second, so each fit has its own folder.
    with TemporaryDirectory(prefix="pipeline-fit-") as name:
        folder = Path(name)
        try:
            model = cmdstanpy.CmdStanModel(exe_file=executable)
            cmdstanpy.write_stan_json(str(folder / "data.json"), data)
            starts = [{k: v for k, v in start.items() if np.size(v)} for start in sampling.starts]
            tuning, adapts = sampling.tuning, sampling.warmup > 0
            fit = interruptible(
                lambda: model.sample(
                    data=str(folder / "data.json"),
                    seed=seed,
                    output_dir=folder,
                    chains=sampling.chains,
                    parallel_chains=sampling.chains_at_once,
                    iter_warmup=sampling.warmup,
                    iter_sampling=sampling.draws,
                    metric=sampling.metric,
                    adapt_engaged=adapts,
                    adapt_delta=sampling.adapt_delta if adapts else None,
                    step_size=float(tuning.step_size) if tuning else None,
                    inv_metric=tuning.inverse_metric if tuning else None,
                    max_treedepth=sampling.max_depth,
                    refresh=max(1, (sampling.warmup + sampling.draws) // 20),
                    inits=starts[0] if len(starts) == 1 else starts or None,
                    sig_figs=10,
                    show_progress=bars,
                ),
                folder,
            )
            draws = fit.draws(concat_chains=False).swapaxes(0, 1)
            tunings = [tuning] * sampling.chains if tuning and not adapts else _tunings(fit)
        except (RuntimeError, ValueError) as error:
            said = _last_words(folder) or str(error)[:1500]
            raise EngineError(f"CmdStan could not run {executable.stem}: {said}") from error
    variables = {
        name: variable.extract_reshape(draws) for name, variable in fit.metadata.stan_vars.items()
    }
    columns = fit.column_names
    statistics = {new: draws[..., columns.index(old)] for old, new in STATISTICS.items()}
    return Draws(variables, statistics, tunings=tunings)


def _tunings(fit: cmdstanpy.CmdStanMCMC) -> list[Tuning]:
    steps, metrics = fit.step_size, fit.inv_metric
    each = [None] * fit.chains if metrics is None else metrics
    return [] if steps is None else list(map(Tuning, steps, each))


def density_of_executable(executable: Path, data: StanData) -> Density:
    """By CmdStan's log_prob method. cmdstanpy offers it for one constrained point only."""
    written: list[bytes] = []  # making the text costs more than a few points do
    scrambles = _release(executable) < (2, 39)

    def at(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with TemporaryDirectory(prefix="pipeline-density-") as name:
            path = Path(name, "data.json")
            if written:
                path.write_bytes(written[0])
            else:
                cmdstanpy.write_stan_json(str(path), data)
                written.append(path.read_bytes())
            rows = _log_prob(executable, Path(name), points, scrambles)
        return rows[:, 0], rows[:, 1:]

    return at


def _release(executable: Path) -> tuple[int, ...]:
    """Of the Stan that built it."""
    ended = subprocess.run([executable, "info"], capture_output=True, text=True, errors="replace")
    if not (found := re.findall(r"stan_version_m(?:ajor|inor) = (\d+)", ended.stdout)):
        raise EngineError(f"CmdStan could not run {executable.stem}: {ended.stderr[-1500:]}")
    return tuple(map(int, found))


def _log_prob(executable: Path, folder: Path, points: np.ndarray, scrambles: bool) -> np.ndarray:
    """CmdStan stops at a point that it rejects, so it is started again from the next."""
    rows, done = np.full((len(points), 1 + points.shape[1]), np.nan), 0
    output, given = folder / "output.csv", folder / "points.json"
    command = [str(executable), "log_prob", f"unconstrained_params={given}"]
    command += ["data", f"file={folder / 'data.json'}", "output", f"file={output}", "sig_figs=17"]
    while done < len(points):
        rest = points[done:]
        if scrambles:  # it reads a matrix column by column, and then cuts that list into points
            rest = rest.ravel().reshape(rest.shape, order="F")
        cmdstanpy.write_stan_json(str(given), {"params_r": rest})
        output.write_text("")
        run = partial(subprocess.run, command, capture_output=True, text=True, errors="replace")
        ended = interruptible(run, folder)
        lines = [line for line in output.read_text("utf-8").splitlines() if line[:1] not in "#"]
        if not lines:
            raise EngineError(f"CmdStan could not run {executable.stem}: {ended.stderr[-1500:]}")
        if found := lines[1:]:
            rows[done : done + len(found)] = np.loadtxt(found, delimiter=",", ndmin=2)
        done += len(found) + 1
    return rows


def _last_words(folder: Path) -> str:
    """How the failed chains' output ended. cmdstanpy may only name files that we then delete."""
    logs = (path.read_text("utf-8", "replace") for path in sorted(folder.glob("*stdout*")))
    endings = ("\n".join(log.strip().splitlines()[-6:]) for log in logs)
    return "\n".join(dict.fromkeys(e for e in endings if e and "(Total)" not in e))[:1500]


def install() -> None:
    """Download and build CmdStan with cmdstanpy's installer."""
    with _heard() as said, redirect_stdout(sys.stderr):
        try:
            if cmdstanpy.install_cmdstan(cores=resources.cores(), compiler=os.name == "nt"):
                return
        except (OSError, RuntimeError, ValueError) as error:
            said.append(str(error))
    last = said[-1].removeprefix("CmdStan installation failed.") if said else "it gave no cause"
    cause = " ".join(last.split())[-1500:].rstrip(".")
    raise EngineError(
        f"CmdStan could not be installed: {cause}. The installer downloads from github.com and "
        "needs make and a C++ compiler. If this machine is offline, copy a built CmdStan here and "
        "set CMDSTAN to its folder. Meanwhile the embedded engine serves."
    )
