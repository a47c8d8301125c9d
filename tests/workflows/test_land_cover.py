import sys

import matplotlib.pyplot as plt
import pytest

from workflows import land_cover


@pytest.mark.filterwarnings("ignore:these classes cannot be tested")
def test_the_table_and_the_maps_come_out_of_a_smaller_run(monkeypatch, tmp_path, capsys):
    for name, value in {"TREES": 3, "COMPONENTS": 3, "PINES_SAMPLES": 40}.items():
        monkeypatch.setattr(land_cover, name, value)
    monkeypatch.setattr(sys, "argv", ["land_cover.py", "--maps", str(tmp_path / "maps.png")])

    land_cover.main()

    rows = [line.strip("|").split("|") for line in capsys.readouterr().out.splitlines()[2:7]]
    assert [name.strip() for name, *_ in rows] == list(land_cover.FEATURES)
    # Better than a guess among 16 classes, and far below what a split by pixel would claim.
    assert all(12 < float(score) < 70 for _, *scores in rows for score in scores)
    assert plt.imread(tmp_path / "maps.png").std() > 0.1
