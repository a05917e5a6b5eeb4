import re
from pathlib import Path

import pytest
from PIL import Image

import fsnet_tf as fs
from commands import fsnet
from fsnet_launcher import main
from fsnet_tf.training.comparison import runs
from picture_sets import write_classes

COMMAND = "compare --data data --depth 8 --epochs 3 --batch-size 4"


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    write_classes(tmp_path / "data/train", 18)
    write_classes(tmp_path / "data/test", 4, seed=1)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_a_stopped_comparison_keeps_its_runs_and_reports_their_files(monkeypatch, capsys):
    command, trained = f"{COMMAND} --networks fs dense --budget 16 kB", []

    class KilledOnce(runs.Run):
        def __init__(self, cluster, folder, *arguments):
            trained.append(folder.path.name)
            if len(trained) == 2:
                raise Killed
            super().__init__(cluster, folder, *arguments)

    monkeypatch.setattr(runs, "Run", KilledOnce)
    with pytest.raises(Killed):
        fsnet(command)
    ours, dense = fsnet(f"{command} --json")
    assert trained == ["fs-seed0", "dense-seed0", "dense-seed0"]

    assert ours["width"] == dense["width"]
    assert 14_000 < ours["bytes"] <= 16_000 < dense["bytes"]
    for row in (ours, dense):
        file = Path(f"comparison/{row['name']}-seed0/model.tflite")
        assert row["bytes"] == file.stat().st_size
        assert row["accuracy"] == fs.training.evaluate(file, "data", "test")["accuracy"] > 0.9
    assert Image.open("comparison/comparison.png").format == "PNG"
    assert f"{dense['bytes']:,}" in fsnet(command)

    assert main([*command.split(), "--epochs", "4"]) == 1
    assert "epochs is 4, not 3" in capsys.readouterr().err
    assert len(trained) == 3


@pytest.mark.slow
def test_too_small_a_budget_is_refused_with_the_smallest_that_is_not(monkeypatch, capsys):
    def train(*arguments, **options):
        raise Killed

    monkeypatch.setattr(runs, "Run", train)
    command = f"{COMMAND} --networks separable --budget"
    assert main(f"{command} 1KB".split()) == 1
    assert not Path("comparison").exists()
    smallest = re.search(r"can be met at this depth is ([\d,]+) bytes", capsys.readouterr().err)[1]
    with pytest.raises(Killed):
        fsnet(f"{command} {smallest}")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--budget lots", "budget='lots'"),
        ("--budget 20KB --networks wide", "networks='wide'"),
        ("--budget 20KB --ram 9KB", "needs the target 'micro'"),
        ("--budget 20KB --depth 9", "depth=9"),
        ("--budget 20KB --recipe detect", "augmentation='flip-zoom'"),
        ("--budget 20KB --data data/train --split test", "no split 'test'"),
        ("--budget 20KB --out data/train/run", "would become a class"),
        ("--budget 20KB --out .", "'comparison.png' is not this comparison's"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(flags, words, capsys):
    Path("comparison.png").write_text("mine")
    assert main(f"{COMMAND} {flags}".split()) == 1
    assert words in capsys.readouterr().err
    assert {path.name for path in Path().iterdir()} == {"data", "comparison.png"}
