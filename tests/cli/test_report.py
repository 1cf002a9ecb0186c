import re

import pytest

from support.command import flashtherm, refusal_of
from support.daemon import Daemon, recipe

NAME = "Prüfkörper <b>7</b> & co"


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("rig"), speed=4) as daemon:
        return daemon.client.run_series(recipe(sample={"name": NAME}, series={"repeat": 3}))


@pytest.mark.slow
def test_a_series_is_one_self_contained_file_in_which_text_stays_text(series, tmp_path):
    done = flashtherm("report", *(run.file for run in series), "--out", tmp_path / "report.html")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Prüfkörper &lt;b&gt;7&lt;/b&gt; &amp; co" in page
    assert "<b>" not in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert all(run.id in page for run in series)
    assert len(set(re.findall(r"([0-9a-f]{64}) \(verified\)", page))) == 3


@pytest.mark.slow
def test_a_report_never_replaces_another_kind_of_file(series, tmp_path):
    (tmp_path / "notes.html").write_text("mine")
    assert "notes.html" in refusal_of("report", series[0].file, "--out", tmp_path / "notes.html")
    assert (tmp_path / "notes.html").read_text() == "mine"
