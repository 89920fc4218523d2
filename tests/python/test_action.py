"""The GitHub action's script, run as the runner would run it."""

import os
import subprocess
from pathlib import Path

import yaml
from conftest import BINARY, PROJECT

ACTION = yaml.safe_load((PROJECT / "action.yml").read_text())
(STEP,) = ACTION["runs"]["steps"]


def act(folder, **inputs):
    given = {name: spec.get("default", "") for name, spec in ACTION["inputs"].items()} | inputs
    variables = {name: given[value.strip("${} ").removeprefix("inputs.")] for name, value in STEP["env"].items()}
    variables |= {"RUNNER_TEMP": folder, "GITHUB_WORKSPACE": folder, "GITHUB_STEP_SUMMARY": folder / "summary"}
    variables["PATH"] = f"{Path(BINARY).parent}:{os.environ['PATH']}"
    command = ["bash", "-eo", "pipefail", "-c", STEP["run"]]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, check=False)


def test_it_annotates_summarizes_and_keeps_inputs_out_of_the_shell(tmp_path):
    name = "a b; $(touch ran)"
    (tmp_path / "t.csv").write_text("k\nK7\nK7\n")
    (tmp_path / "joincheck.toml").write_text(f'[[check]]\nname = "{name}"\nleft = "t.csv"\nright = "t.csv"\non = "k"\n')
    done = act(tmp_path, only=f"{name}\n", redact="true")
    assert done.returncode == 1 and done.stdout.startswith("::error file=joincheck.toml,line=1,"), done
    summary = (tmp_path / "summary").read_text()
    assert "**FAIL**" in summary and "K7" not in summary
    assert act(tmp_path, **{"fail-on": "never"}).returncode == 0
    assert act(tmp_path, config="$(touch ran)").returncode == 2
    assert "${{" not in STEP["run"] and not (tmp_path / "ran").exists()
