from dataclasses import replace

import pytest

import fsnet_tf as fs
from box_sets import write_voc
from fsnet_tf.compression.budgets.file_size import most_bytes
from fsnet_tf.export.wanted import wanted_file
from fsnet_tf.training import RECIPES
from fsnet_tf.training.start.network_choice import choose, default_network
from picture_sets import write_classes


@pytest.fixture(scope="module")
def splits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    sizes = {"small": (64, 64), "middling": (80, 80), "photos": (200, 260)}
    sources = {name: write_classes(folder / name, 2, size=size) for name, size in sizes.items()}
    splits = {name: fs.data.load(source, "train") for name, source in sources.items()}
    return splits | {"boxes": fs.data.load(write_voc(folder / "voc", trainval=2), "trainval")}


@pytest.mark.parametrize(
    ("data", "told", "network"),
    [
        ("photos", {}, "photonet"),
        ("middling", {"options": {"budget": 9}, "recipe": "photo-long"}, "photonet"),
        ("photos", {"recipe": RECIPES["photo"], "size": 96}, "photonet"),
        ("small", {"options": {"start": "imagenet"}}, "photonet"),
        ("small", {}, "resnet20"),
        ("photos", {"size": 64}, "resnet20"),
        ("photos", {"recipe": "paper-cifar"}, "resnet20"),
        ("photos", {"earlier": {"model": "resnet20"}}, "resnet20"),
        *(
            ("photos", {"options": {name: 2}}, "resnet20")
            for name in ("ratio", "width", "stem_stride", "separable", "layout")
        ),
        ("boxes", {}, "ssd-small"),
    ],
)
def test_photographs_get_a_photonet_unless_a_resnet_is_meant(splits, data, told, network):
    arguments = {"options": {}, "recipe": None, "size": None, "earlier": {}} | told
    assert default_network(splits[data], **arguments) == network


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
    choice = choose(name, {"budget": budget}, splits[data], bits, {}, print)
    assert (choice.name, choice.size, choice.recipe) == (*expected, "photo")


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
    options, lines = {"budget": budget, "start": "imagenet"}, []
    choice = choose("photonet", options, splits["photos"], bits, {}, lines.append)
    assert (choice.options.get("pretrained_blocks"), choice.recipe) == (blocks, recipe)
    assert words in lines[0]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "bits"), [("ssd-small", 8), ("photonet", 4)])
def test_the_least_budget_for_imagenets_blocks_leaves_room_for_the_rest(splits, name, bits):
    names = tuple(map(str, range(20)))
    split, lines = replace(splits["photos"], class_names=names, has_boxes=name != "photonet"), []
    choose(name, {"budget": 1, "start": "imagenet"}, split, bits, {}, lines.append)
    least = int(lines[0].split()[-1].strip(".").replace(",", ""))
    choice = choose(name, {"budget": least, "start": "imagenet"}, split, bits, {}, print)
    build = fs.models.ssd_small if split.has_boxes else fs.models.photonet
    shape = {} if split.has_boxes else {"input_shape": (choice.size, choice.size, 3)}
    blocks = choice.options["pretrained_blocks"]
    model = build(classes=len(names), width=0.25, pretrained_blocks=blocks, **shape)
    assert 0.9 * least < most_bytes(model, wanted_file(form="factored", bits=bits)) <= least


@pytest.mark.parametrize(
    ("model", "start", "words"),
    [
        ("resnet20", "imagenet", "only photonet and ssd-small"),
        ("auto", "imagnet", "must be 'imagenet', or a .keras file"),
        ("nin", "old.keras", "in place of a model"),
    ],
)
def test_a_start_that_can_not_be_used_is_refused(splits, tmp_path, model, start, words):
    with pytest.raises(ValueError, match=words):
        fs.training.train(model, splits["small"].source, tmp_path / "run", start=start)


def test_a_budget_never_compresses_imagenets_blocks(splits):
    options = {"start": "imagenet", "budget": 2_000_000, "width": 4}
    with pytest.raises(ValueError, match="only one of the two"):
        choose("photonet", options, splits["small"], None, {}, print)
