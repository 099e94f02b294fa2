"""Eta invariants in `rfm report`."""

import json
import re

from rfm_numeric._cli import main


def report(capsys, tmp_path, generator, *flags):
    path = tmp_path / "model.toml"
    path.write_text(
        f'format_version = 1\nspacetime_dimension = 6\nspectrum = "scalar"\ngenerators = ["{generator}"]\n'
    )
    assert main(["report", str(path), *flags]) == 0
    return capsys.readouterr().out


def test_a_third_turn(capsys, tmp_path):
    text = report(capsys, tmp_path, "-z2, z1-z2, z3+1/3")
    assert "signature eta   -2/3, for the orientation dz1^...^dz3" in text
    assert re.search(r"Dirac eta\n.* 2/3\n.* -4/3\n", text)
    facts = json.loads(report(capsys, tmp_path, "-z2, z1-z2, z3-1/3", "--json"))
    assert facts["signature_eta"] == "2/3"
    assert sorted(spin["dirac_eta"] for spin in facts["spin_structures"]["listed"]) == ["-2/3", "4/3"]


def test_none_without_an_orientation(capsys, tmp_path):
    assert " eta" not in report(capsys, tmp_path, "-z1, z2+1/2, z3")
    assert json.loads(report(capsys, tmp_path, "-z1, z2+1/2, z3", "--json"))["signature_eta"] is None
