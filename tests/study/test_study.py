import shutil
import ssl
import subprocess
import threading
from functools import partial
from hashlib import sha256
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import pipeline
from pipeline import resources
from pipeline.settings.overrides import parse_assignment
from pipeline.study import load


def changed(*assignments, analysis="ratio"):
    return load(analysis, changes=dict(map(parse_assignment, assignments)))


def test_set_takes_any_dotted_key():
    study = changed(
        "window.end=2020-03-08",
        "region=Region 10",
        "priors.target_rate.a=0.5",
        'backcast.doubling_times."5.2 days"=5.2',
        "backcast.doubling_times.main=none",
    )
    settings = study.settings
    assert (settings.window.days, settings.region) == (14, "Region 10")
    assert settings.priors.target_rate.stan == [0.5, 1]
    assert list(settings.backcast.doubling_times) == ["5.2 days"]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("window.ned=2020-03-08", "'window.ned' is not a setting. Did you mean 'end'"),
        ("backcast.doubling_times.main.medain=6", "Did you mean 'median'"),
        ("priors.target_rat.a=1", "Did you mean 'target_rate'"),
        ("tables.swabs.decimals=comma", "Did you mean 'decimal'"),
        ("tables.swab=x.csv", "Did you mean 'swabs'"),
        ("regoin=none", "Did you mean 'region'"),
        ("window.end=9 March", "write a date as 2020-03-09"),
        ("window=none", "'window' is missing"),
        ("seed", "KEY=VALUE"),
        ("visits_per_person_week=nan", "finite"),
    ],
)
def test_a_wrong_setting_is_named(assignment, message):
    with pytest.raises(pipeline.InputError, match=message):
        changed(assignment)


def test_a_selection_that_no_table_has_is_refused():
    with pytest.raises(pipeline.InputError, match="no table has a column 'region'"):
        changed("region=Region 10").prepare()


def test_only_unchanged_data_and_settings_count_as_published():
    swabs = resources.DATA / "seattle" / "swabs.csv"
    assert changed("seed=5", "sampler.draws=500").is_bundled()
    assert load("ratio", data=[(None, swabs)]).is_bundled()
    assert not changed("window.end=2020-03-08").is_bundled()
    assert not load("ratio", "wuhan-adults", [(None, swabs)]).is_bundled()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_study_toml_as_notepad_saves_it(tmp_path, encoding):
    path = pipeline.new("detection", tmp_path) / "study.toml"
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert load("detection", tmp_path).settings.reference == "Aldermark"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """An https server on loopback that serves Seattle's tables, and the paths asked of it."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl to make a certificate")
    key, certificate, asked = tmp_path / "key.pem", tmp_path / "certificate.pem", []
    words = (
        "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext "
        "subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        [*words.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    for name, value in {
        "SSL_CERT_FILE": certificate,
        "PIPELINE_CACHE": tmp_path / "cache",
        "no_proxy": "127.0.0.1",
    }.items():
        monkeypatch.setenv(name, str(value))

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with HTTPServer(
        ("127.0.0.1", 0), partial(Handler, directory=resources.DATA / "seattle")
    ) as https:
        https.socket = context.wrap_socket(https.socket, server_side=True)
        threading.Thread(target=https.serve_forever, daemon=True).start()
        yield f"https://127.0.0.1:{https.server_port}", asked
        https.shutdown()


def test_a_url_is_fetched_once_and_only_when_asked(server):
    address, asked = server
    digest = sha256((resources.DATA / "seattle" / "swabs.csv").read_bytes()).hexdigest()

    def check(file="swabs.csv", base=address, **options):
        settings = {
            "tables.swabs": {"url": f"{base}/{file}", "sha256": digest},
            "tables.boundaries": None,
        }
        return pipeline.check("ratio", settings=settings, **options)

    with pytest.raises(pipeline.InputError, match="Pass --download"):
        check()
    with pytest.raises(pipeline.InputError, match="https://"):
        check(base=address.replace("https", "http"), download=True)
    assert asked == []
    with pytest.raises(pipeline.InputError, match=f"the study expects {digest}"):
        check("population.csv", download=True)
    with pytest.raises(pipeline.InputError, match=r"Cannot download .*404"):
        check("absent.csv", download=True)
    for download in (True, True, False):
        assert list(check(download=download).tables["swabs"].frame["tested"]) == [126, 945]
    assert asked == ["/population.csv", "/absent.csv", "/swabs.csv"]


def test_other_data_do_not_take_a_bundled_studys_title(tmp_path):
    bundled = load("nowcast")
    reports = pipeline.new("nowcast", tmp_path / "mine") / "reports.csv"
    assert bundled.heading() == bundled.title and "Japan" in bundled.title
    assert bundled.changed({"max_delay": 21}).heading() == f"{bundled.title} (with changed inputs)"
    assert load("nowcast", data=[(None, reports)]).heading() == "Analysis of reports.csv"
    onsets = pipeline.new("sir-age", tmp_path / "town") / "onsets.csv"
    assert load("sir-age", data=[("onsets", onsets)]).heading() == "Analysis of onsets.csv"
    renamed = load("nowcast", None, [(None, reports)], {"name": "mine"})
    assert renamed.heading() == "Analysis of reports.csv"
    assert load("nowcast", None, [(None, reports)], {"title": "Mine"}).heading() == "Mine"
