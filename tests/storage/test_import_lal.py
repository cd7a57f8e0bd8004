import gzip
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cwroc
from cwroc.storage.bstat_mc import import_lal
from tests.support import DATA, assert_same_draws, skip_unless

SNR4 = (DATA / "lal/snr4.txt").read_text()
NOISE = (DATA / "lal/noise.txt").read_text()


def lalsuite(*options, seed=0):
    program = Path(sys.executable).with_name("lalpulsar_synthesizeBstatMC")
    skip_unless(program.exists(), "LALSuite is not installed")
    subprocess.run(
        [program, "--A=0.31234567", "--B=0.1", "--C=0.0512345678", *options],
        check=True,
        env=os.environ | {"GSL_RNG_SEED": str(seed)},
    )


def assert_matches_lalsuite(path):
    run, name = cwroc.import_lal(path, "run.h5"), Path(path).stem
    *_, rho2, ln_l, two_f, b_stat, _ = np.loadtxt(path, comments="%").T
    # The inputs are printed to 1e-6, and these columns magnify that about a hundred times.
    assert_allclose(2 * run.column(name, "F"), two_f, rtol=0, atol=2e-4)
    assert_allclose(run.column(name, "ln_likelihood"), ln_l, rtol=0, atol=1e-4)
    assert_allclose(run.column(name, "rho") ** 2, rho2, rtol=0, atol=1e-4)
    assert_allclose(run.column(name, "B_lal"), b_stat, rtol=0, atol=1e-3)
    return run


@pytest.mark.parametrize(
    ("name", "description"),
    [("noise", "noise only"), ("snr4", "rho = 4"), ("h0_band", "h0 in [8, 12], cosi = 0.3")],
)
def test_the_samples(name, description):
    run = assert_matches_lalsuite(DATA / f"lal/{name}.txt")
    assert (run.draws(name), run.study.populations[0].description) == (300, description)


@pytest.mark.parametrize("options", ["--SNR=6 --SignalOnly", "-s 5 --psi=1 --phi0=2 --E=-0.01"])
def test_lalsuite_itself(options):
    lalsuite(*options.split(), "-N", "200", "-o", "a --E=1.txt")
    run = assert_matches_lalsuite("a --E=1.txt")
    assert run.study.populations[0].signal_only == ("SignalOnly" in options)


@pytest.mark.parametrize("draws", [200, 199, 177, 150])
def test_shared_noise_is_a_warning_that_stays_with_the_run(cli, draws):
    lalsuite("-N", "200", "-o", "noise.txt")
    lalsuite("-N", str(draws), "--SNR=4", "-o", "signal.txt")
    assert "share their noise" in cli("import-lal noise.txt signal.txt -o run.h5").err
    assert "share their noise" in cli("roc run.h5").out


def test_independent_noise_gives_no_warning(cli):
    assert "share" not in cli(f"import-lal {DATA}/lal/noise.txt {DATA}/lal/snr4.txt -o run.h5").err
    lines = (DATA / "lal/noise.txt").read_text().splitlines(keepends=True)
    Path("noise.txt").write_text("".join(lines[:158]))
    Path("other.txt").write_text("".join(lines[:8] + lines[158:]))
    messages = cli("import-lal noise.txt other.txt -o apart.h5").err
    assert "share" not in messages
    assert "150 draws, but --numDraws was 300" in messages


def test_many_blocks_gzipped():
    lines = SNR4.splitlines(keepends=True)
    Path("big.txt.gz").write_bytes(gzip.compress("".join(lines[:8] + lines[8:] * 120).encode()))
    big = cwroc.import_lal("big.txt.gz", "big.h5").column("big", "B")
    small = cwroc.import_lal(DATA / "lal/snr4.txt", "small.h5").column("snr4", "B")
    assert np.array_equal(big, np.tile(small, 120))


@settings(max_examples=20)
@given(
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["\n", "\r\n", " \n\n"]),
    st.sampled_from(["nan", "-nan", "NaN"]),
    st.booleans(),
)
def test_however_it_is_saved(encoding, newline, nan, stripped):
    text = (SNR4.strip() if stripped else SNR4).replace("\n", newline).replace("nan", nan)
    Path("snr4.txt").write_bytes(text.encode(encoding))
    cwroc.import_lal("snr4.txt", "ours.h5", statistics="F", overwrite=True)
    cwroc.import_lal(DATA / "lal/snr4.txt", "clean.h5", statistics="F", overwrite=True)
    assert_same_draws("ours.h5", "clean.h5")


@given(st.integers(2, 160))
def test_a_cut_anywhere_in_a_line_is_named(missing):
    Path("cut.txt").write_text(SNR4[:-missing])
    with pytest.raises(cwroc.InputError, match="line 308, is cut off"):
        cwroc.import_lal("cut.txt", "run.h5")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            SNR4.replace("synthesizeBstatMC", "ComputeFstatistic_v2"),
            "lalpulsar_ComputeFstatistic_v2",
        ),
        (SNR4.partition("Bhat")[2], "header"),
        (SNR4.replace("--A=0.154", "--A=0.1541"), "2F"),
        (SNR4.replace("--SNR=4", ""), "2F"),
        (SNR4.replace("--A=0.154", ""), "lacks A"),
        (SNR4.replace("rho2", "rho"), "columns"),
        (SNR4.partition("Bhat")[0] + "Bhat\n", "no draws"),
        (SNR4 + SNR4, "repeat the same draws"),
        (SNR4 + NOISE, "other signals"),
        (gzip.compress(SNR4.encode())[:-999], "gzip"),
        (bytes(range(256)), "header"),
    ],
    ids=range(11),
)
def test_bad_files(refused, content, words):
    Path("bad.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
    refused("import-lal bad.txt -o run.h5", "bad.txt", words)


def test_files_that_do_not_belong_together(cli, refused):
    shutil.copy(DATA / "lal/snr4.txt", "snr4.dat")
    refused(f"import-lal snr4.dat {DATA}/lal/snr4.txt -o run.h5", "repeat the same draws")
    refused("import-lal snr4.dat snr4.dat -o run.h5", "repeat")
    refused(f"import-lal snr4.dat {DATA}/lal/h0_band.txt -o run.h5", "different antenna")
    cli("import-lal snr4.dat -o run.h5")
    refused("merge run.h5 run.h5 -o twice.h5", "repeat")


def write_job(name, text, rows):
    """Some rows of a sample, which are independent of its other rows as another seed's are."""
    lines = text.replace("numDraws=300", f"numDraws={len(rows)}").splitlines(keepends=True)
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("".join(lines[:8] + [lines[8 + row] for row in rows]))
    return name


@pytest.mark.parametrize(
    ("pattern", "flag", "names"),
    [
        ("job{job}/{kind}.txt", "", ("noise", "snr4")),
        ("{kind}.{job}", "", ("noise", "snr4")),
        ("job{job}/out.{kind}", "", ("out.noise", "out.snr4")),
        ("{kind}/out.{job}", "", ("noise", "snr4")),
        ("{kind}_{job}.txt", "--pool", ("noise", "snr4")),
    ],
)
def test_jobs_that_differ_only_in_seed_pool(cli, pattern, flag, names):
    files = [
        write_job(pattern.format(job=job, kind=kind), text, rows)
        for job, rows in enumerate([range(100), range(100, 101), range(101, 300)])
        for kind, text in [("noise", NOISE), ("snr4", SNR4)]
    ]
    assert "warning" not in cli(f"import-lal {' '.join(files)} {flag} --statistics F -o a.h5").err
    run = cwroc.open_run("a.h5")
    assert run.populations == names
    for name, text in zip(names, [NOISE, SNR4], strict=True):
        two_f = np.loadtxt(text.splitlines(), comments="%")[:, 10]
        assert_allclose(2 * run.column(name, "F"), two_f, rtol=0, atol=2e-4)


def test_files_of_different_names_stay_apart_and_the_way_to_pool_them_is_named(cli):
    write_job("a.txt", NOISE, range(100))
    write_job("b.txt", NOISE, range(100, 300))
    assert "--pool" in cli("import-lal a.txt b.txt --statistics F -o run.h5").err
    assert cwroc.open_run("run.h5").populations == ("a", "b")


def test_jobs_joined_with_cat_fill_whole_blocks():
    rows = [[0, 1, *range(4, 150)] + [4, 5] * 10_000, [2, 3, *range(150, 300)] + [151] * 20_000]
    jobs = [Path(write_job("job.txt", NOISE, part)).read_text() for part in rows]
    Path("noise.txt").write_text("".join(jobs))
    F = cwroc.import_lal("noise.txt", "run.h5", statistics="F").column("noise", "F")
    assert_allclose(2 * F, np.loadtxt("noise.txt", comments="%")[:, 10], rtol=0, atol=2e-4)


@pytest.mark.parametrize("options", ["", "--SNR=4", "--SNR=4 --SignalOnly"])
def test_jobs_of_one_seed_never_pool(cli, refused, options):
    for name, seed, draws in [("out.1", 1, "20"), ("out.2", 2, "20"), ("out.3", 1, "17")]:
        lalsuite(*options.split(), "-N", draws, "-o", name, seed=seed)
    refused("import-lal out.1 out.2 out.3 -o run.h5", "out.1", "out.3", "GSL_RNG_SEED")
    assert cwroc.import_lal(["out.1", "out.2"], "run.h5", statistics="F").draws("out") == 40


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda text: re.sub(r"(?m) +(Bhat|-?nan|-?[\d.]+)$", "", text).replace(
            "lalpulsar", "lalapps"
        ),
        lambda text: text.replace("\n\n", f"\n% {'long ' * 100_000}\n% h0Nat is not strain\n"),
        lambda text: f"# {'long ' * 100_000}\n{text}",
    ],
    ids=["no Bhat", "long comment", "comment first"],
)
def test_other_layouts(rewrite):
    Path("snr4.txt").write_text(rewrite(SNR4))
    assert Path("snr4.txt").read_text() != SNR4
    cwroc.import_lal("snr4.txt", "ours.h5", statistics="F")
    cwroc.import_lal(DATA / "lal/snr4.txt", "clean.h5", statistics="F")
    assert_same_draws("ours.h5", "clean.h5")


def test_angles_past_one_turn():
    lalsuite("--h0Nat=10", "--psi=-20", "--phi0=7", "-N", "20", "-o", "turned.txt")
    run = assert_matches_lalsuite("turned.txt")
    assert_allclose(run.column("turned", "phi0"), 7 - 2 * np.pi)


def test_imported_runs_do_not_merge_but_the_message_says_what_pools(cli, refused):
    for job, rows in [("a", range(100)), ("b", range(100, 300))]:
        cli(f"import-lal {write_job(f'{job}/snr4.txt', SNR4, rows)} --statistics F -o {job}.h5")
    refused("merge a.h5 b.h5 -o run.h5", "one cwroc import-lal")


@pytest.mark.parametrize("draws", [99, 101])
def test_a_file_that_changes_during_the_import(monkeypatch, draws):
    survey = import_lal.survey

    def survey_and_change(pools):
        notes = survey(pools)
        write_job("snr4.txt", SNR4, range(draws))
        return notes

    monkeypatch.setattr(import_lal, "survey", survey_and_change)
    with pytest.raises(cwroc.InputError, match="still changing"):
        cwroc.import_lal(write_job("snr4.txt", SNR4, range(100)), "run.h5", statistics="F")
    assert not list(Path().glob("run.h5*"))
