from dataclasses import replace

import pytest

import fsnet_tf as fs
from box_sets import write_voc
from fsnet_tf.compression.budgets.file_size import most_bytes
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.training import RECIPES
from fsnet_tf.training.start.plan import Shaping
from fsnet_tf.training.start.planning import Request, plan_new
from fsnet_tf.training.start.records import Earlier
from picture_sets import write_classes


@pytest.fixture(scope="module")
def splits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    sizes = {"small": (64, 64), "middling": (80, 80), "photos": (200, 260)}
    sources = {name: write_classes(folder / name, 2, size=size) for name, size in sizes.items()}
    splits = {name: fs.data.load(source, "train") for name, source in sources.items()}
    return splits | {"boxes": fs.data.load(write_voc(folder / "voc", trainval=2), "trainval")}


def planned(split, name="auto", say=print, earlier=(), bits=None, size=None, **told):
    asked = {key: told.pop(key, None) for key in ("start", "recipe")}
    request = Request(
        shaping=Shaping(**told), changes={"size": size}, wanted=wanted_file(bits=bits), **asked
    )
    return plan_new(name, request, split, Earlier(dict(earlier)), say)


@pytest.mark.parametrize(
    ("data", "told", "network"),
    [
        ("photos", {}, "photonet1"),
        ("middling", {"budget": 9, "recipe": "photo-long"}, "photonet1"),
        ("photos", {"recipe": RECIPES["photo"], "size": 96}, "photonet1"),
        ("small", {"start": "imagenet"}, "photonet1"),
        ("small", {}, "thumbnet1"),
        ("small", {"recipe": "thumb", "budget": 600_000}, "thumbnet2"),
        ("small", {"earlier": {"model": "resnet20"}}, "resnet20"),
        ("photos", {"size": 64}, "thumbnet1"),
        ("photos", {"earlier": {"model": "resnet20"}}, "resnet20"),
        ("boxes", {}, "ssd-small"),
    ],
)
def test_the_pictures_choose_the_network(splits, data, told, network):
    assert planned(splits[data], say=pytest.fail, **told).name == network


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        ({"ratio": None}, "--dense"),
        ({"ratio": 4}, "--ratio"),
        ({"width": 2}, "--width"),
        ({"stem_stride": 2}, "--stem-stride"),
        ({"separable": True}, "--separable"),
        ({"layout": "paper"}, "--layout"),
        ({"recipe": "paper-cifar"}, "this recipe"),
    ],
)
@pytest.mark.parametrize(("data", "usual"), [("photos", "photonet"), ("small", "thumbnet")])
def test_a_resnets_flag_gets_a_resnet_and_says_how_not_to(splits, told, cause, data, usual):
    lines = []
    plan = planned(splits[data], say=lines.append, **told)
    assert (plan.name, plan.recipe) == ("resnet20", RECIPES[told.get("recipe", "resnet")])
    (line,) = lines
    assert line.startswith(f"With {cause}, the network is a ResNet-20")
    assert line.endswith(f"add --model {usual}.")


@pytest.mark.parametrize(
    ("name", "found"),
    [("PhotoNet_2", ("photonet", 2)), ("ResNet-56", ("resnet", 56)), ("NiN", ("nin", None))],
)
def test_a_name_is_known_in_any_case_and_with_dashes(splits, name, found):
    network = planned(splits["photos"], name).source
    assert (network.name, network.depth) == found


@pytest.mark.parametrize(
    "name", ["photonet-large", "photonetwork", "resnet", "resnet20v2", "nin3", "ssd-tiny"]
)
def test_a_name_that_only_begins_like_a_known_one_is_refused(splits, name):
    with pytest.raises(ValueError, match=f"no file '{name}', nor a classifier.*resnetN"):
        planned(splits["photos"], name)


@pytest.mark.parametrize(
    ("data", "name", "budget", "bits", "expected"),
    [
        ("photos", "photonet", 30_000, 8, ("photonet1", 96)),
        ("photos", "photonet", 30_000, 4, ("photonet1", 128)),
        ("photos", "photonet", 600_000, 8, ("photonet2", 160)),
        ("photos", "photonet3", 150_000, 8, ("photonet3", 128)),
        ("middling", "photonet", 600_000, 8, ("photonet2", 80)),
    ],
)
def test_the_budget_chooses_the_depth_and_the_side(splits, data, name, budget, bits, expected):
    plan = planned(splits[data], name, budget=budget, bits=bits)
    assert (plan.name, plan.side, plan.recipe) == (*expected, RECIPES["photo"])


@pytest.mark.parametrize(
    ("budget", "bits", "blocks", "recipe", "words"),
    [
        (150_000, None, None, "photo", "too little of ImageNet's network to help"),
        (1_000_000, None, 4, "photo-tune", "first 4 of the 8 blocks"),
        (1_000_000, 4, 5, "photo-tune", "first 5 of the 8 blocks"),
        (2_000_000, 8, 5, "photo-tune", "first 5 of the 8 blocks"),
    ],
)
def test_imagenets_blocks_are_as_many_as_the_budget_holds(
    splits, budget, bits, blocks, recipe, words
):
    lines = []
    plan = planned(splits["photos"], say=lines.append, budget=budget, bits=bits, start="imagenet")
    assert (plan.chosen.get("pretrained_blocks"), plan.recipe) == (blocks, RECIPES[recipe])
    assert words in lines[0]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "bits"), [("ssd-small", 8), ("photonet", 4)])
def test_the_least_budget_for_imagenets_blocks_leaves_room_for_the_rest(splits, name, bits):
    names = tuple(map(str, range(20)))
    split, lines = replace(splits["photos"], class_names=names, has_boxes=name != "photonet"), []
    planned(split, name, lines.append, bits=bits, budget=1, start="imagenet")
    least = int(lines[0].split()[-1].strip(".").replace(",", ""))
    plan = planned(split, name, bits=bits, budget=least, start="imagenet")
    build = fs.models.ssd_small if split.has_boxes else fs.models.photonet
    shape = {} if split.has_boxes else {"input_shape": (plan.side, plan.side, 3)}
    blocks = plan.chosen["pretrained_blocks"]
    model = build(classes=len(names), width=0.25, pretrained_blocks=blocks, **shape)
    assert 0.9 * least < most_bytes(model, wanted_file(form="factored", bits=bits)) <= least


@pytest.mark.parametrize(
    ("model", "start", "words"),
    [
        ("resnet20", "imagenet", "only photonet and ssd-small"),
        ("auto", "imagnet", "must be 'imagenet', 'mobilenet', or a .keras file"),
        ("nin", "old.keras", "in place of a model"),
    ],
)
def test_a_start_that_can_not_be_used_is_refused(splits, tmp_path, model, start, words):
    with pytest.raises(ValueError, match=words):
        fs.training.train(model, splits["small"].source, tmp_path / "run", start=start)


def test_a_budget_never_compresses_imagenets_blocks(splits):
    options = {"start": "imagenet", "budget": 2_000_000, "width": 4}
    with pytest.raises(ValueError, match="only one of the two"):
        planned(splits["small"], "photonet", **options)
