import sys

import matplotlib.pyplot as plt
import numpy as np

from distmorph.io.samples import indian_pines
from workflows import land_cover


def test_no_split_tests_on_what_it_trained_on():
    classes = indian_pines()[1].to_numpy()
    for train, test in land_cover.random_splits(classes):
        assert sorted([*train, *test]) == np.flatnonzero(classes).tolist()
        assert set(classes.flat[train]) == set(range(1, 17))
        assert 0.05 <= len(train) / np.count_nonzero(classes) < 0.052
    for split in land_cover.block_splits(classes):
        train, test = (set(zip(part // 145 // 29, part % 145 // 29, strict=True)) for part in split)
        assert train.isdisjoint(test)


def test_the_table_and_the_maps_come_out_of_a_smaller_run(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(land_cover, "TREES", 5)
    monkeypatch.setattr(land_cover, "SEEDS", [0])
    monkeypatch.setattr(sys, "argv", ["land_cover.py", "--maps", str(tmp_path / "maps.png")])

    land_cover.main()

    rows = [line.split("|") for line in capsys.readouterr().out.splitlines()[2:9]]
    bands, *profiles = [float(row[2]) for row in rows]
    assert len(profiles) == 6
    assert min(profiles) > bands + 5
    assert plt.imread(tmp_path / "maps.png").std() > 0.1
