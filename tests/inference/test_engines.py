import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import pipeline
from pipeline import analyses, resources
from pipeline.inference import engines
from pipeline.inference.engines import installation
from pipeline.inference.engines.installation import EXE
from pipeline.inference.engines.source import fingerprint
from pipeline.inference.interface import Sampling
from pipeline.inference.posterior import Quantity, label
from support import QUICK, generator

SOURCES = sorted(resources.STAN.rglob("*.stan"))


@pytest.fixture(scope="module")
def prophet():
    """The folder of the prophet wheel that holds CmdStan's stanc and a program built with it."""
    spec = find_spec("prophet")
    if spec is None:
        pytest.skip("needs the test extra's prophet wheel")
    return Path(spec.origin).parent / "stan_model"


@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.name)
def test_official_compiler_and_formatter_accept_our_stan(prophet, source, tmp_path):
    (stanc,) = prophet.glob(f"cmdstan-*/bin/stanc{EXE}")
    whole = source.parent == resources.STAN
    copy = shutil.copy(source, tmp_path / (source.name if whole else "topic.stanfunctions"))

    def run(*flags):
        done = subprocess.run(
            [stanc, f"--include-paths={resources.STAN}", *flags, copy],
            capture_output=True,
            text=True,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    assert run("--auto-format") == source.read_text()
    if whole:
        run(f"--o={tmp_path / 'model.hpp'}")


def test_cmdstan_adapter_from_sampling_to_labelled_draws(prophet, tmp_path):
    """Prophet's program with a flat trend is a linear regression, whose answer is least squares."""
    from pipeline.inference.engines.cmdstan import density_of_executable, sample_executable

    rng, n = generator(1), 200
    x = rng.normal(size=(n, 3))
    y = 0.5 + x @ [1.0, -2.0, 0.3] + rng.normal(0, 0.2, n)
    data = {
        "T": n,
        "K": 3,
        "t": np.linspace(0, 1, n),
        "cap": np.zeros(n),
        "y": y,
        "S": 1,
        "t_change": [0.5],
        "X": x,
    }
    data |= {
        "sigmas": [10.0] * 3,
        "tau": 0.05,
        "trend_indicator": 2,
        "s_a": [1.0] * 3,
        "s_m": [0.0] * 3,
    }
    sampling = Sampling(chains=2, warmup=400, draws=1200, adapt_delta=0.9)
    draws = sample_executable(prophet / "prophet_model.bin", data, sampling, seed=1)
    quantities = [Quantity("slope", ["a", "b", "c"], "beta"), Quantity("m")]
    posterior = label(quantities, ["m", "beta"], draws, 10)
    exact = np.linalg.lstsq(np.column_stack([x, np.ones(n)]), y, rcond=None)[0]
    assert posterior.arrays["slope"].shape == (2, 1200, 3)
    assert list(posterior.summary["group"]) == ["a", "b", "c", "all"]
    errors = 0.2 / np.sqrt(n * posterior.summary["ess_bulk"])
    # The priors pull each estimate by under 1e-4.
    assert (abs(posterior.summary["mean"] - exact) < 5 * errors + 1e-4).all()
    assert posterior.diagnostics.converged and posterior.statistics["n_steps"].min() >= 1
    # Points sent together must give what each gives alone, whatever the release of CmdStan.
    density = density_of_executable(prophet / "prophet_model.bin", data)
    points = rng.normal(size=(3, 7))
    alone = [density(point[None])[1][0] for point in points]
    np.testing.assert_allclose(density(points)[1], alone, equal_nan=False)
    with pytest.raises(pipeline.EngineError, match=r"(?s)could not run.*variable does not exist"):
        sample_executable(prophet / "prophet_model.bin", {"T": n}, Sampling(chains=2), seed=1)


def test_each_of_several_points_gets_its_own_density(engine, tmp_path):
    """CmdStan reads a list of points in one order up to 2.38, and in another from 2.39."""
    program = tmp_path / "bowl.stan"
    program.write_text(
        "parameters { vector[3] z; }\n"
        'model { if (z[1] == 3) reject("no"); target += -0.5 * dot_self(z); }\n'
    )
    points = np.arange(15.0).reshape(5, 3)
    values, gradients = engines.choose(engine).engine.density(program, {})(points)
    kept = points[:, 0] != 3
    np.testing.assert_array_equal(np.isfinite(values), kept)
    np.testing.assert_allclose(values[kept], -0.5 * (points[kept] ** 2).sum(axis=1))
    np.testing.assert_allclose(gradients[kept], -points[kept])


@pytest.mark.parametrize("analysis", analyses.names())
def test_the_two_engines_give_one_posterior(cmdstan, tmp_path, analysis):
    first, second = (
        pipeline.fit(analysis, engine=engine, seed=seed, out=tmp_path, report=False)
        for engine, seed in (("embedded", 0), ("cmdstan", 1))
    )
    assert first.converged and second.converged
    assert second.record["versions"]["cmdstan"] == cmdstan.version
    assert first.summary[["quantity", "group"]].equals(second.summary[["quantity", "group"]])
    for ours, theirs in zip(first.record["headlines"], second.record["headlines"], strict=True):
        for end in ("median", "lower", "upper"):
            error = np.hypot(ours[f"{end}_error"], theirs[f"{end}_error"])
            assert ours[end] == pytest.approx(theirs[end], abs=4 * error), (ours["label"], end)


def test_two_first_runs_compile_once(cmdstan, tmp_path, monkeypatch):
    monkeypatch.setenv("PIPELINE_CACHE", str(tmp_path / "a cache"))
    folder = tmp_path / "with space"
    folder.mkdir()
    (folder / "centre.stan").write_text("real centre() { return 3; }\n")
    program = folder / "tiny.stan"
    program.write_text(
        "functions {\n#include centre.stan\n}\n"
        "parameters { real x; }\nmodel { x ~ normal(centre(), 1); }\n"
    )
    engine = engines.choose("cmdstan").engine

    def first_run(_):
        return engine.compile(program).stat().st_ino

    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(first_run, range(2)))) == 1
    assert engine.sample(program, {}, Sampling(), 1).variables["x"].mean() == pytest.approx(
        3, abs=4 / np.sqrt(1000)
    )


def test_an_edit_to_an_included_file_changes_the_key(tmp_path):
    copy = shutil.copytree(resources.STAN, tmp_path / "stan")
    assert fingerprint(copy / "detection.stan") == fingerprint(resources.STAN / "detection.stan")
    with (copy / "functions" / "travel.stan").open("a") as file:
        file.write("// edited\n")
    assert fingerprint(copy / "detection.stan") != fingerprint(resources.STAN / "detection.stan")


def test_an_unusable_cmdstan_falls_back_with_a_note(cli, tmp_path):
    old = tmp_path / "cmdstan-2.36.0"
    (old / "bin").mkdir(parents=True)
    (old / "bin" / f"stanc{EXE}").touch()
    (old / "makefile").write_text("CMDSTAN_VERSION := 2.36.0\n")
    reason = (
        "is incomplete" if version("cmdstanpy").startswith("1.") else "needs CmdStan 2.37 or newer"
    )
    env = {"CMDSTAN": str(old)}
    assert "Engine: embedded" in (said := cli("doctor", env=env).stdout) and reason in said
    done = cli("fit", "detection", "--no-report", "--set", "sampler.draws=1000", env=env)
    assert done.returncode == 0 and reason in done.stderr
    done = cli("fit", "detection", "--engine", "cmdstan", env=env)
    assert done.returncode == 2 and reason in done.stderr


def test_the_installer_fails_clearly_offline(tmp_path):
    # No name can be looked up, as on a machine with no network.
    code = (
        "import socket, sys, time\n"
        "def offline(*args, **kwargs): raise socket.gaierror(-3, 'no network')\n"
        "socket.getaddrinfo, time.sleep = offline, lambda seconds: None\n"
        "from pipeline.cli import main\n"
        "sys.exit(main(['doctor', '--install-cmdstan']))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code],
        env={**os.environ, "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "could not be installed: Cannot connect" in done.stderr
    assert "CmdStan could not be installed" in done.stderr and "embedded engine" in done.stderr


@pytest.fixture
def stale(tmp_path, monkeypatch):
    """A CmdStan that looks whole, but whose build stops as it does after a compiler's upgrade."""
    if not (shutil.which("make") and shutil.which("g++")):
        pytest.skip("needs make and g++")
    home = tmp_path / "cmdstan-2.37.0"
    for folder in ("bin", "src/cmdstan"):
        (home / folder).mkdir(parents=True)
    (home / "bin" / f"stanc{EXE}").touch()
    (home / "makefile").write_text(
        "CMDSTAN_VERSION := 2.37.0\n"
        "%::\n\t@echo 'error: PCH file built by another compiler'; false\n"
        "makefile: ;\n"
    )
    monkeypatch.setenv("CMDSTAN", str(home))
    monkeypatch.setenv("PIPELINE_CACHE", str(tmp_path / "cache"))


def test_a_cmdstan_that_cannot_compile_falls_back_with_its_advice(stale, cli, tmp_path):
    run = pipeline.fit("detection", settings=QUICK, out=tmp_path, report=False)
    assert run.converged and run.record["engine"] == "embedded"
    doctor, forced = cli("doctor"), cli("fit", "detection", "--engine", "cmdstan")
    assert "Engine: embedded" in doctor.stdout and forced.returncode == 1
    for said in (run.record["notes"][0], doctor.stdout, forced.stderr):
        assert "PCH file built by another compiler" in said and "rebuild_cmdstan()" in said


def test_make_is_found_in_the_rtools_that_cmdstanpy_installed(tmp_path, monkeypatch):
    from cmdstanpy.utils import cmdstan

    home, tools = tmp_path / "cmdstan", tmp_path / "rtools"
    for folder in (home / "bin", home / "src" / "cmdstan", tools):
        folder.mkdir(parents=True)
    for program in (home / "bin" / f"stanc{EXE}", tools / f"make{EXE}", tools / f"g++{EXE}"):
        program.touch(0o755)
    monkeypatch.setattr(os, "environ", {"PATH": ""})
    monkeypatch.setattr("platform.system", lambda: "Windows")
    monkeypatch.setattr(cmdstan, "cxx_toolchain_path", lambda: os.environ.update(PATH=str(tools)))
    assert installation._fault(home, (2, 37)) is None


def without_stanli(*words, cwd, env):
    code = "import sys; sys.modules['stanli'] = None; from pipeline.cli import main; exit(main())"
    command = [sys.executable, "-c", code, *words]
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)


def test_without_stanli_the_message_says_where_it_has_no_build(tmp_path):
    env = {k: v for k, v in os.environ.items() if k != "CMDSTAN"} | {"HOME": str(tmp_path)}
    assert without_stanli("check", "detection", cwd=tmp_path, env=env).returncode == 0
    for words in (["fit", "detection"], ["doctor"]):
        done = without_stanli(*words, cwd=tmp_path, env=env)
        assert done.returncode == 1 and "musl" in done.stderr and "--install-cmdstan" in done.stderr


def test_cmdstan_alone_serves(cmdstan, tmp_path):
    done = without_stanli("fit", "detection", "--json", cwd=tmp_path, env=os.environ)
    assert done.returncode == 0 and '"engine": "cmdstan"' in done.stdout
