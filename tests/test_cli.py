import json
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from ordsem import progress
from ordsem.cli import main
from ordsem.report import output
from tests.mx.support import TWINS
from tests.support import ROOT, as_csv, factor_data, ordsem

MODEL = "data: data.csv\nordinal: y1..y4\nf =~ y1..y4\n"
DATA = factor_data([[0.8, 0.7, 0.6, 0.7]], 200, seed=1)
posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes, signals and terminals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("model.ord", MODEL)
    write("data.csv", as_csv(DATA))


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def started(*arguments, environment=None, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | (environment or {})
    return subprocess.Popen([sys.executable, *arguments], env=environment, **streams)


def replace_run(monkeypatch, function):
    monkeypatch.setattr("ordsem.analysis.fitted.fit_plan", function)


def test_a_fit_exits_with_0_and_prints_json_alone():
    outcome = ordsem("run", "model.ord", "--format", "JSON")
    assert (outcome.status, outcome.err, json.loads(outcome.out)["n"]) == (0, "", 200)


def test_a_model_that_is_not_identified_exits_with_1_and_is_still_reported():
    write("model.ord", MODEL + "f =~ NA*y1")
    outcome = ordsem("run", "model.ord")
    assert (outcome.status, outcome.err) == (1, "")
    assert "DO NOT TRUST THIS RESULT" in outcome.out
    assert ordsem("check", "model.ord").status == 1
    assert ordsem("run", "model.ord", "-o", "fit.txt").err.startswith("model.ord: do not trust this result. ")


def test_a_refusal_exits_with_2_and_keeps_an_earlier_report():
    write("model.ord", MODEL + "f ~ age")
    write("fit.json", "earlier")
    outcome = ordsem("run", "model.ord", "-o", "fit.json")
    assert (outcome.status, outcome.out, Path("fit.json").read_text()) == (2, "", "earlier")


def test_data_are_found_beside_the_script_and_the_option_from_here():
    Path("study/raw").mkdir(parents=True)
    write("study/model.ord", MODEL.replace("data.csv", r"raw\my data.csv"))
    write("study/raw/my data.csv", as_csv({name: column[:150] for name, column in DATA.items()}))
    assert "150 rows" in ordsem("check", "study/model.ord").out
    assert "200 rows" in ordsem("check", "study/model.ord", "--data", "data.csv").out


@pytest.mark.parametrize(
    ("options", "start"), [(["fit.JSON"], "{"), (["fit.txt"], "ordsem"), (["fit.txt", "--format", "json"], "{")]
)
def test_the_suffix_picks_the_format(options, start):
    outcome = ordsem("run", "model.ord", "-o", *options)
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
    assert Path(options[0]).read_text(encoding="utf-8").startswith(start)
    assert len(os.listdir()) == 3


OVERWRITE = "error: the output would overwrite the script or its data [overwrites-input]\n  give `-o` another name\n"
UNSUPPORTED = "is not supported [unsupported]\n  write `.html`"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "model.ord"], f"model.ord: {OVERWRITE}"),
        (["-o", "link.txt"], f"link.txt: {OVERWRITE}"),
        (["-o", "link.txt", "--data", "other.txt"], f"link.txt: {OVERWRITE}"),
        (["-o", "other.txt", "--data", "other.txt"], f"other.txt: {OVERWRITE}"),
        (["-o", "."], ".: error: this is a folder [bad-output]\n  give `-o` another name\n"),
        (
            ["-o", "out/fit.txt"],
            "out/fit.txt: error: the folder `out` does not exist [bad-output]\n  create it first\n",
        ),
        (
            ["-o", "fit.pdf"],
            f"ordsem: error: the format `pdf` {UNSUPPORTED} and print it from a browser, or write `.tex`\n",
        ),
        (["--format", "docx"], f"ordsem: error: the format `docx` {UNSUPPORTED}, and copy from the page\n"),
        (
            ["--format", "jsn"],
            "ordsem: error: there is no format `jsn` [bad-value]\n  did you mean `json`?\n",
        ),
    ],
)
def test_outputs_that_are_refused(options, message):
    os.link("data.csv", "link.txt")
    write("other.txt", as_csv(DATA))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = ordsem("run", "model.ord", *options)
    assert (outcome.status, outcome.err) == (2, message)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


WRITERS = {
    "run": ("model.ord", "out.txt"),
    "diagram": ("model.ord", "out.dot"),
    "scores": ("model.ord", "out.csv"),
    "port": ("model.mx", "out.ord"),
}


@pytest.fixture
def mx_script():
    write("model.mx", TWINS.replace("CMatrix 10.2 7.1 9.6", "CMatrix File=mz.cov"))
    write("mz.cov", "10.2 7.1 9.6")


@pytest.mark.parametrize("command", WRITERS)
def test_no_command_replaces_its_input_even_by_force(command, mx_script):
    script, target = WRITERS[command]
    for source in (script, "mz.cov" if command == "port" else "data.csv"):
        before = Path(source).read_bytes()
        os.link(source, target)
        outcome = ordsem(command, script, "-o", target, "--force")
        assert (outcome.status, outcome.err, Path(source).read_bytes()) == (2, f"{target}: {OVERWRITE}", before)
        os.unlink(target)


@pytest.mark.parametrize("command", WRITERS)
def test_a_write_that_fails_leaves_the_earlier_file_and_no_draft(command, mx_script, monkeypatch):
    def half_written(path, data):
        path.write_text(data[:10].decode())
        raise OSError(28, "No space left on device")

    script, target = WRITERS[command]
    write(target, "earlier")
    before = sorted(os.listdir())
    monkeypatch.setattr(Path, "write_bytes", half_written)
    outcome = ordsem(command, script, "-o", target, "--force")
    assert outcome.err == f"{target}: error: cannot write: No space left on device [bad-output]\n  try elsewhere\n"
    assert (outcome.status, Path(target).read_text(), sorted(os.listdir())) == (2, "earlier", before)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["model.ord"], "a command must come first: `ordsem run model.ord`"),
        (["run"], "the following arguments are required: SCRIPT"),
    ],
)
def test_wrong_arguments(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert capsys.readouterr().err.endswith(f"error: {message}\n")


def test_an_internal_error_shows_no_traceback_and_no_warning(monkeypatch, capsys):
    def faulty(plan):
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
        raise KeyError("k")

    replace_run(monkeypatch, faulty)
    assert main(["run", "model.ord"]) == 2
    assert capsys.readouterr() == (
        "",
        "model.ord: internal error: KeyError('k')\n"
        "  this is a fault in ordsem; please report it, with the output of `--debug`\n",
    )
    with pytest.raises(KeyError), pytest.warns(RuntimeWarning):
        main(["run", "model.ord", "--debug"])


def test_ctrl_c(monkeypatch):
    replace_run(monkeypatch, lambda plan: signal.default_int_handler(signal.SIGINT, None))
    outcome = ordsem("run", "model.ord", "-o", "fit.txt")
    assert (outcome.status, outcome.err, len(os.listdir())) == (130, "ordsem: interrupted\n", 2)


def test_control_characters_do_not_reach_the_terminal():
    write("data.csv", as_csv(DATA | {"g": ["a\x1b[2J\x07", "b\x9b\u202e"] * 100}))
    write("model.ord", MODEL + "group by: g")
    write("wrong.ord", MODEL + "f ~ `\x1b]0;x\x07`")
    outcomes = [ordsem("run", "model.ord"), ordsem("check", "model.ord"), ordsem("run", "wrong.ord")]
    outcomes += [ordsem("run", "model.ord", "--format", "json"), ordsem("run", "\x1b[2J.ord")]
    assert [outcome.status for outcome in outcomes] == [0, 0, 2, 0, 2]
    assert "".join(outcome.out + outcome.err for outcome in outcomes).replace("\n", "").isprintable()


def test_a_console_that_is_not_utf8():
    write("model.ord", MODEL.replace("f =~", "η =~"))
    with started("-m", "ordsem", "run", "model.ord", environment={"PYTHONIOENCODING": "ascii"}) as process:
        out, err = process.communicate()
    assert (process.returncode, err) == (0, b"")
    assert rb"\u03b7 =~ y2" in out


@posix
@pytest.mark.parametrize(("stream", "script", "status"), [("stdout", "model.ord", 0), ("stderr", "none.ord", 2)])
def test_a_closed_pipe_keeps_the_status(stream, script, status):
    reading, writing = os.pipe()
    os.close(reading)
    with started("-m", "ordsem", "run", script, **{stream: writing}) as process:
        os.close(writing)
        assert not any(process.communicate())
    assert process.returncode == status


@posix
def test_the_status_line_shows_on_a_terminal_and_is_cleared(monkeypatch, capsys):
    monkeypatch.setattr(output, "_QUIET_SECONDS", 0)
    screen, line = os.openpty()
    with open(line, "w") as terminal, open(screen, "rb", buffering=0) as seen:
        for stream in (terminal, sys.stderr):
            with output.status_line(stream), progress.stage("fitting"):
                pass
        print("end", file=terminal, flush=True)
        _, shown, blank, end = seen.readline().decode().rstrip().split("\r")
    assert (shown.partition(" s, ")[2], blank, end) == ("fitting", " " * len(shown), "end")
    assert capsys.readouterr().err == ""


def test_help_imports_no_numpy():
    with started("-X", "importtime", "-m", "ordsem", "--help") as process:
        out, imports = process.communicate()
    assert process.returncode == 0
    assert b"Exit status" in out
    assert b"ordsem.cli" in imports
    assert not any(name in imports for name in (b"numpy", b"scipy", b"lark", b"networkx"))
