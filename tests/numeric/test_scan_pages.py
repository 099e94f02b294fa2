"""The commands on the pages about scans and the census run, and print what the pages show."""

import re
from pathlib import Path

import pytest

from rfm_numeric._cli import main


@pytest.mark.parametrize("page", ["scans.md", "census.md"])
def test_the_commands_of_a_page(page, tmp_path, monkeypatch, capsys):
    text, printed = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8"), []
    monkeypatch.chdir(tmp_path)
    for line in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
        command, _, target = line.removeprefix("rfm ").partition(" > ")
        assert main(command.split() + ["--processes", "1"] * ("--out" in command)) == 0  # rows in one order
        printed.append(capsys.readouterr().out)
        if target:
            Path(target).write_text(printed[-1], encoding="utf-8")
    assert printed
    assert set(re.findall(r"```text\n(.*?)```", text, re.DOTALL)) <= set(printed)
