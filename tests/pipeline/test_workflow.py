import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from durata.config import load_config
from durata.pipeline import code_hash
from durata.pipeline.plan import make_plan
from tests.builders import BFEED, BFEED_COLUMNS, command, table
from tests.shared_data import ROOT

CONFIG = """\
analyses:
  first:
    file: data.csv
    duration: duration
    event: delta
    methods: [kaplan_meier, kernel_hazard]
    options: {kernel_hazard: {bandwidth: 4}}
"""


@pytest.fixture
def study(tmp_path):
    folder = tmp_path / "étude {1} $HOME"
    folder.mkdir()
    shutil.copy(BFEED, folder / "data.csv")
    (folder / "config.yaml").write_text(CONFIG)
    return folder


def run_words(study):
    return [
        "run",
        "--config",
        study / "config.yaml",
        "--out",
        study / "out",
        "--work",
        study / "work",
    ]


def cached(study):
    return {path: path.stat().st_mtime_ns for path in (study / "work").glob("*/*.pickle")}


def job_names(study):
    plan = make_plan(load_config(study / "config.yaml"), study / "out", "")
    return {(job.rule, job.name) for job in plan.publish.with_ancestors()}


def test_only_what_changed_is_run_again(study, capsys):
    assert command(*run_words(study)) == 0
    first, estimates = cached(study), table(study / "out", "estimates")
    assert command(*run_words(study)) == 0
    assert "Nothing to be done" in capsys.readouterr().out

    (study / "config.yaml").write_text(CONFIG.replace("4}", "9}"))
    assert command(*run_words(study)) == 0
    rerun = {
        path.parent.name + ":" + path.name.rpartition("-")[0]
        for path, _ in cached(study).items() - first.items()
    }
    assert rerun == {"fit:first-kernel_hazard", "tabulate:first", "draw:tabulate-first"}
    assert not table(study / "out", "estimates").equals(estimates)

    (study / "config.yaml").write_text(CONFIG)
    assert command(*run_words(study)) == 0
    assert table(study / "out", "estimates").equals(estimates)
    (study / "out" / "report.html").unlink()
    assert command(*run_words(study)) == 0
    assert (study / "out" / "report.html").exists()


def test_changed_data_is_noticed_whatever_its_date(study):
    before, file = job_names(study), study / "data.csv"
    os.utime(file, (0, 0))
    assert job_names(study) == before
    file.write_text(file.read_text().replace("16,1", "17,1", 1))
    os.utime(file, (0, 0))
    assert not job_names(study) & before


@pytest.mark.parametrize(
    ("source", "kept"),
    [
        ("readers/stata.py", set()),
        ("estimators/common/log_rank.py", {"extract", "censor"}),
        ("report/templates/page.css", {"extract", "censor", "fit", "tabulate"}),
    ],
)
def test_changed_code_reruns_its_stage_and_the_later_ones(study, source, kept, monkeypatch):
    before, hashes = job_names(study), code_hash._file_hashes()
    assert source in hashes
    monkeypatch.setattr(code_hash, "_file_hashes", lambda: hashes | {source: "edited"})
    code_hash.code_hash.cache_clear()
    unchanged = {rule for rule, _ in job_names(study) & before}
    code_hash.code_hash.cache_clear()
    assert unchanged == kept


def test_run_repeats_analyze(study):
    options = ["--cluster", "agemth", "--by", "smoke", "--seed", 3, "--method", "kaplan_meier"]
    assert (
        command("analyze", study / "data.csv", *BFEED_COLUMNS, *options, "--out", study / "a") == 0
    )
    config = study / "a" / "config.yaml"
    assert command("run", "--config", config, "--out", study / "b", "--work", study / "work") == 0
    for name in ("tables/estimates.csv", "tables/tests.csv", "tables/records.csv", "report.html"):
        assert (study / "a" / name).read_bytes() == (study / "b" / name).read_bytes()


def test_one_missing_survey_does_not_lose_the_others(study, capsys):
    missing = "  second: {file: IAKR52FL.DTA, outcome: breastfeeding}\n"
    (study / "config.yaml").write_text(CONFIG + missing)
    assert command(*run_words(study)) == 2
    message = capsys.readouterr().err
    assert "dhsprogram.com" in message and "Traceback" not in message
    assert set(table(study / "out", "estimates").analysis) == {"first"}
    page = (study / "out" / "report.html").read_text()
    assert "This report is incomplete" in page and str(study) not in page


def test_a_killed_run_is_finished_by_the_next(study):
    words = [sys.executable, "-m", "durata", *map(str, run_words(study))]
    process = subprocess.Popen(words, start_new_session=True)
    while process.poll() is None and not list((study / "work").glob("censor/*.pickle")):
        time.sleep(0.02)
    os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    assert not (study / "out").exists()
    assert command(*run_words(study)) == 0
    assert set(table(study / "out", "estimates").method) == {"kaplan_meier", "kernel_hazard"}


def test_plain_snakemake_runs_lints_and_reports(study, tmp_path):
    def snakemake(*words):
        program = [Path(sys.executable).with_name("snakemake"), "--snakefile", ROOT / "Snakefile"]
        return subprocess.run([*program, *words], cwd=tmp_path, capture_output=True, text=True)

    config = ["--configfile", study / "config.yaml"]
    assert snakemake("--lint").returncode == 0
    assert snakemake("--cores", "2", *config).returncode == 0
    assert (tmp_path / "reports" / "report.html").exists()
    assert "Nothing to be done" in snakemake("--cores", "2", *config).stderr
    assert snakemake("--report", "workflow.html", *config).returncode == 0
    assert "estimates.csv" in (tmp_path / "workflow.html").read_text()
