import json
from dataclasses import replace

import pytest

import fsnet_tf as fs
from fsnet_tf.compression.budgets import widths
from fsnet_tf.networks.structure import walk
from fsnet_tf.training import train
from fsnet_tf.training.comparison import runs
from fsnet_tf.training.start import networks
from fsnet_tf.training.start.plan import Shaping
from fsnet_tf.training.start.planning import Request, plan_new
from fsnet_tf.training.start.records import Earlier, run_settings
from picture_sets import write_classes


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    write_classes(tmp_path / "data", 4)
    monkeypatch.chdir(tmp_path)


def recorded_ratio(name, earlier=(), **told):
    split, earlier = fs.data.load("data", "train"), Earlier(dict(earlier))
    plan = plan_new(name, Request(shaping=Shaping(**told)), split, earlier, print)
    settings = run_settings(plan, 0, split, split, earlier)
    return {key: value for key, value in settings.items() if key == "ratio"}


def kill_at_the_first_step(title, *counts):
    if title.startswith("epoch"):
        raise Killed


@pytest.mark.parametrize(
    ("ratio", "earlier", "expected"),
    [
        ("auto", {}, {"ratio": "auto"}),
        ("auto", {"ratio": 2}, {"ratio": "auto"}),
        ("auto", {"seed": 0}, {}),
        (4, {}, {"ratio": 4}),
        (4, {"seed": 0}, {}),
        (3, {"seed": 0}, {"ratio": 3}),
    ],
)
def test_a_resnets_ratio_is_automatic_unless_told_or_begun_otherwise(ratio, earlier, expected):
    assert recorded_ratio("resnet8", earlier, ratio=ratio) == expected


def test_other_networks_get_a_ratio_only_when_told():
    assert recorded_ratio("nin") == {}
    assert recorded_ratio("nin", ratio=None) == {"ratio": None}
    assert recorded_ratio("nin", {"seed": 0}, ratio=4) == {"ratio": 4}
    assert recorded_ratio("resnet8", separable=True) == {"ratio": None}


@pytest.mark.slow
def test_a_run_that_records_no_ratio_resumes_with_its_own_network_and_rate(monkeypatch):
    settings = {"epochs": 1, "width": 0.25, "export": False}
    with monkeypatch.context() as patch:
        resnet = networks.network_named("resnet8", has_boxes=False)
        patch.setattr(networks, "NETWORKS", [replace(resnet, recipe="quick", auto_ratio=False)])
        with pytest.raises(Killed):
            train("resnet8", "data", "run", progress=kill_at_the_first_step, **settings)
    result = train("resnet8", "data", "run", **settings)
    assert result.resumed
    assert [x.ratio for x in walk(result.model) if isinstance(x, fs.FSConv2D)] == [4] * 9


@pytest.mark.slow
def test_a_sized_run_resumes_with_its_own_network_though_files_have_grown(monkeypatch):
    settings = {"epochs": 1, "budget": 3000, "ratio": None, "export": False}
    monkeypatch.setattr(widths, "most_bytes", lambda model, _: model.count_params())
    with pytest.raises(Killed):
        train("resnet8", "data", "run", progress=kill_at_the_first_step, **settings)
    monkeypatch.setattr(widths, "most_bytes", lambda model, _: 2 * model.count_params())
    result = train("resnet8", "data", "run", **settings)
    assert result.resumed
    assert 2000 < result.model.count_params() <= 3000


def test_a_comparison_that_records_no_ratio_goes_on_as_it_began(monkeypatch, tmp_path):
    def execute(run, plan, *arguments, **options):
        raise Killed(plan.shaping.ratio, plan.recipe.learning_rate)

    def widest_of(plans, *arguments):
        return {name: plan.shaped(width=1) for name, plan in plans.items()}

    def first_run():
        with pytest.raises(Killed) as killed:
            fs.comparison.compare("data", "20KB", "out", networks=["fs"], depth=20)
        return killed.value.args

    monkeypatch.setattr(runs.Run, "execute", execute)
    monkeypatch.setattr(runs, "widest_of", widest_of)
    assert first_run() == ("auto", 0.016)
    file = tmp_path / "out/comparison.json"
    record = json.loads(file.read_text())
    del record["settings"]["ratio"]
    record["settings"]["learning_rate"] = 0.008
    file.write_text(json.dumps(record))
    assert first_run() == (4, 0.008)
