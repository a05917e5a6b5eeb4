"""Sources that look sound, and would give wrong labels if they were taken at face value."""

import json
import os
import re
import shutil
import zipfile

import pytest

import fsnet_tf as fs
from box_sets import annotation
from layout_sets import (
    BOX_LAYOUTS,
    CLASS_LAYOUTS,
    ITEMS,
    coco_document,
    contents,
    each,
    expected,
    inside,
    of,
    opened,
    png,
    table,
    voc,
    warnings_of,
    write,
    yolo,
)

FOLDERS, UNDIVIDED = CLASS_LAYOUTS["folders"], CLASS_LAYOUTS["folders undivided"]
YOLO, VOC, COCO = (BOX_LAYOUTS[name] for name in ("yolo of ultralytics", "voc", "coco of cvat"))
PICTURES, DAYS = each("images/{stem}.png"), each("day {n}/{stem}.png")
CONTEST = each("{split}/{stem}.png", items=of("train") + of("test")) | {
    "train.csv": table(["file,label"], "{stem}.png,{label}", of("train"))
}


def told(source):
    return "\n".join(warnings_of(source))


def with_one_box(form, degrees):
    """It is 12 wide and 4 high, about (20, 10)."""
    if form == "voc":
        attribute = f"<attribute><name>rotation</name><value>{degrees}</value></attribute>"
        more = f"<attributes>{attribute}</attributes></object>"
        return {"p0.xml": annotation([("dog", 14, 8, 26, 12)], (40, 20)).replace("</object>", more)}
    document = coco_document(ITEMS[:1])
    document["annotations"][0] |= {"bbox": [14, 8, 12, 4], "attributes": {"rotation": degrees}}
    return {"instances.json": json.dumps(document)}


@pytest.mark.parametrize("form", ["coco", "voc"])
@pytest.mark.parametrize(
    ("degrees", "box"),
    [
        (0, (14, 8, 26, 12)),
        (180.0, (14, 8, 26, 12)),
        ("left", (14, 8, 26, 12)),
        (270, (18, 4, 22, 16)),
        (30, (13.8, 5.27, 26.2, 14.73)),
    ],
)
def test_a_rotated_box_becomes_the_upright_one_around_it(tmp_path, form, degrees, box):
    source = opened(tmp_path, {"p0.png": ITEMS[0].png} | with_one_box(form, degrees))
    assert contents(source) == {"train": {"p0": [("dog", *box)]}}


@pytest.mark.parametrize(
    "name", ["test_with_predictions.csv", "TestPreds.csv", "predictions/test.csv"]
)
def test_a_table_of_predictions_is_passed_over(tmp_path, name):
    source = opened(tmp_path, CONTEST | {name: table(["file,label"], "{stem}.png,dog", of("test"))})
    assert list(source.splits) == ["train"]
    assert re.search(f"1 table of a model's predictions.*{name}", told(source))


@pytest.mark.parametrize(
    "files",
    [
        CONTEST | {"test.csv": table(["file,label,confidence"], "{stem}.png,dog,0.9", of("test"))},
        CONTEST | {"results.csv": table(["file,label"], "{stem}.png,dog", of("test"))},
        PICTURES | {"rain_prediction.csv": table(["file,label"], "{stem}.png,{label}")},
        PICTURES | {"a.csv": table(["file,predicted"], "{stem}.png,{label}")},
        PICTURES | {"coco_predictions.json": json.dumps(coco_document(ITEMS))},
        PICTURES | each("runs/predict/labels/{stem}.txt", yolo),
    ],
    ids=range(6),
)
def test_labels_that_may_be_predictions_are_warned_of(tmp_path, files):
    assert "seem to hold a model's predictions" in told(opened(tmp_path, files))


@pytest.mark.parametrize("form", ["coco", "yolo"])
@pytest.mark.parametrize(
    ("extras", "is_doubted"),
    [((0.9, 0.4), True), ((1.57, 1.57), True), ((0.9, 0.9), False), ((3, 4), False)],
)
def test_boxes_with_scores_or_angles_are_warned_of(tmp_path, form, extras, is_doubted):
    document = coco_document(ITEMS[:1])
    first = document["annotations"][0]
    document["annotations"] = [first | {"score": extra} for extra in extras]
    rows = "".join(f"0 .5 .5 .2 .2 {extra}\n" for extra in extras)
    labels = {"instances.json": json.dumps(document)} if form == "coco" else {"labels/p0.txt": rows}
    source = opened(tmp_path, {"images/p0.png": ITEMS[0].png} | labels)
    assert len(contents(source)["train"]["p0"]) == 1
    assert ("have scores or angles" in told(source)) == is_doubted


@pytest.mark.parametrize("name", ["labels.xlsx", "annotations.json.gz", "metadata.jsonl"])
def test_a_file_that_may_hold_labels_is_named(tmp_path, name):
    content = '{"file_name": "p0.png", "breed": "pug"}'
    source = opened(tmp_path, UNDIVIDED | {name: content, "budget.xlsx": ""})
    assert contents(source) == expected(False, False)
    assert re.fullmatch(f".* is read as folders of classes. '[^']*{name}' .*", told(source))


def test_a_comment_in_json_is_named_as_the_cause(tmp_path):
    with pytest.raises(ValueError, match=r"a\.json': line 2 has a comment"):
        opened(tmp_path, PICTURES | {"a.json": "\n// Mine\n" + json.dumps(coco_document(ITEMS))})


def test_a_pipe_is_no_source(tmp_path):
    os.mkfifo(tmp_path / "pets.zip")
    with pytest.raises(ValueError, match="not a data set, but a pipe"):
        fs.data.open_source(tmp_path / "pets.zip")


def test_labels_beside_a_column_of_predictions_are_true(tmp_path):
    rows = table(["file,label,predicted"], "{stem}.png,{label},dog")
    source = opened(tmp_path, PICTURES | {"predictions.csv": rows})
    assert (contents(source), source.problems) == (expected(False, False), ())


@pytest.mark.parametrize(
    ("header", "box"),
    [
        (["file,class_label,bbx_xtl,bbx_ytl,bbx_xbr,bbx_ybr"], "1,{n},9,9"),
        (["file,label,x,y,w,h"], "9,9,{n},3"),
        (["file,label,Left,Top,Width,Height"], "9,9,{n},3"),
        (["file,label,center_x,center_y,box_w,box_h"], ".5,.5,.1,.2"),
        (["file,label,cx,cy,bw,bh"], ".5,.5,.1,.2"),
        (["file,label,where"], '"[1, {n}, 9, 9]"'),
        (["file,label,roi"], "\"{{'x': 1, 'y': {n}, 'w': 5, 'h': 5}}\""),
        ([], "2,{n},9,9"),
    ],
)
def test_a_table_with_boxes_is_refused(tmp_path, header, box):
    rows = table(header, "{stem}.png,{label}," + box).replace("9", "n/a", 1)
    with pytest.raises(ValueError, match=r"a\.csv': it holds boxes, in '"):
        opened(tmp_path, PICTURES | {"a.csv": rows})


@pytest.mark.parametrize(
    ("titles", "values", "is_doubted"),
    [
        ("links,oben,rechts,unten", "2,{n},9,9", True),
        ("width,height,channels,bytes", "40,20,3,9{n}", False),
        ("x,y", "2,{n}", False),
    ],
)
def test_other_numbers_are_doubted_only_if_they_are_ordered_as_corners(
    tmp_path, titles, values, is_doubted
):
    rows = table([f"file,label,{titles}"], "{stem}.png,{label}," + values)
    source = opened(tmp_path, PICTURES | {"a.csv": rows})
    assert contents(source) == expected(False, False)
    assert ("may hold boxes" in told(source)) == is_doubted


def test_a_splits_own_list_of_names_wins_over_the_settings(tmp_path):
    def swapped(item):
        return re.sub(r"(?m)^\d", lambda number: str(1 - int(number[0])), yolo(item))

    own = each("labels/val/{stem}.txt", swapped, items=of("validation"))
    lists = {"labels/train/classes.txt": "Dog", "labels/val/classes.txt": "bébé cat\ndog"}
    source = opened(tmp_path, YOLO | own | lists)
    assert contents(source) == expected(True)
    [warning] = warnings_of(source)
    assert re.search("val/classes.txt' has another order.*read by '.*classes.txt'", warning)


@pytest.mark.parametrize(
    "other", [{"classes.txt": "bébé cat\ndog"}, {"labels/val/classes.txt": "hund\nkatze"}]
)
def test_any_other_list_that_contradicts_the_settings_is_warned_of(tmp_path, other):
    source = opened(tmp_path, YOLO | other)
    assert contents(source) == expected(True)
    assert re.search("classes.txt' has .*read by '.*data.yaml'", told(source))


@pytest.mark.parametrize(
    "files",
    [
        YOLO | {"labels/train/p0.txt": yolo(ITEMS[0]) * 3},
        VOC | {"Annotations/p0.xml": voc(ITEMS[0]._replace(boxes=ITEMS[0].boxes * 3))},
    ],
    ids=["yolo", "voc"],
)
def test_a_repeated_box_counts_once(tmp_path, files):
    source = opened(tmp_path, files)
    assert contents(source) == expected(True)
    assert "2 boxes repeating another" in told(source)


@pytest.mark.parametrize("part", ["", "data.yaml"])
@pytest.mark.parametrize("path", ["{}/real", "../real"])
def test_a_path_that_exists_wins_over_a_namesake_beside_the_settings(tmp_path, path, part):
    write(tmp_path / "real", {name: YOLO[name] for name in YOLO if name != "data.yaml"})
    settings = YOLO["data.yaml"].replace("../datasets/pets", path.format(tmp_path))
    namesake = {"images/train/x.png": png(99), "labels/train/x.txt": "0 .5 .5 .1 .1"}
    source = opened(tmp_path / "project", namesake | {"data.yaml": settings}, part)
    assert contents(source) == expected(True)
    assert re.search("real/images/train is read, and not .*project/images/train", told(source))


def test_a_copy_is_read_though_its_settings_lead_to_the_original(tmp_path):
    settings = YOLO["data.yaml"].replace("../datasets/pets", f"{tmp_path}/old")
    shutil.copytree(write(tmp_path / "old", YOLO | {"data.yaml": settings}), tmp_path / "copy")
    (tmp_path / "old/labels/train/p0.txt").write_text("")
    source = fs.data.open_source(tmp_path / "copy")
    assert contents(source) == expected(True)
    assert "copy/images/train is read" in told(source)


def test_the_warning_names_what_validates_in_place_of_the_training_split(tmp_path):
    settings = YOLO["data.yaml"].replace("val: images/val", "val: images/train")
    source = opened(tmp_path, YOLO | {"data.yaml": settings})
    assert contents(source) == expected(True)
    assert "images/val' are used for validation" in told(source)


@pytest.mark.parametrize(
    ("files", "name", "text"),
    [
        (PICTURES, "a.csv", table(["file,label"], "{stem}.png,kočka{n}")),
        (YOLO, "data.yaml", "names: [kočka, kůň]"),
        (BOX_LAYOUTS["yolo of labelimg undivided"], "classes.txt", "kočka\nkůň"),
    ],
    ids=range(3),
)
def test_letters_that_rest_on_a_guessed_encoding_are_warned_of(tmp_path, files, name, text):
    source = opened(tmp_path, files | {name: text.encode("cp1250")})
    assert re.search(f"{name}' is not in UTF-8.*'koèka", told(source))
    assert not opened(tmp_path, {name: text}).problems


def test_so_are_those_of_a_zip_archives_folders(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        for seed, name in enumerate(("ko#ka", "pes")):
            archive.writestr(f"{name}/1.png", png(seed))
    path.write_bytes(path.read_bytes().replace(b"ko#ka", "kočka".encode("cp852")))
    assert "letters of these classes are guessed: 'koƒka'" in told(fs.data.open_source(path))


@pytest.mark.parametrize(
    ("link", "target"),
    [("all", "."), ("dog/up", ".."), ("a dog", "dog"), ("bébé cat/more", "../dog"), ("a", "a")],
)
def test_a_link_adds_no_class_and_no_picture(tmp_path, link, target):
    (write(tmp_path, UNDIVIDED) / link).symlink_to(target)
    assert contents(fs.data.open_source(tmp_path)) == expected(False, False)


def lines(label):
    return "\n".join(json.dumps({"file_name": f"{i.stem}.png", **label(i)}) for i in ITEMS)


ELSEWHERE = json.dumps(coco_document(ITEMS[:2], "frame_{stem}.png"))
UNREAD = {
    "annotations/instances.json": ELSEWHERE,
    "labels/frame.txt": "0 .5 .5 .1 .1",
    "labels.csv": table(["file,label"], "frame_{stem}.png,{label}"),
    "metadata.jsonl": lines(lambda item: {"label": item.label}),
    "boxes.ndjson": lines(lambda item: {"objects": {"bbox": [[1, 1, 5, 5]]}}),
    "export.json": "// Exported today\n" + json.dumps(coco_document(ITEMS)),
    "index.json": '[ // mine\n{"image": "p0.png", "category": "dog"}]',
    "labels.json": '{"p0.png": "dog"}',
    "day 0/bounding_boxes.labels": '{"version": 1, "boundingBoxes": {"p0.png": []}}',
    "info.labels": '{"version": 1, "files": [{"path": "day 0/p0.png"}]}',
    "dlib.xml": "<dataset><images><image file='p0.png'><box top='1'/></image></images></dataset>",
}


@pytest.mark.parametrize("name", UNREAD)
def test_folders_do_not_stand_in_for_annotations_that_are_not_read(tmp_path, name):
    with pytest.raises(ValueError, match=re.escape(f"{tmp_path}/{name}")):
        opened(tmp_path, DAYS | {name: UNREAD[name]})
    assert len(fs.data.open_source(f"folders:{tmp_path}").split("train")) == len(ITEMS)


@pytest.mark.parametrize("name", ["info.labels", "metadata.jsonl"])
def test_such_annotations_are_named_where_there_are_no_classes_either(tmp_path, name):
    with pytest.raises(ValueError, match=name):
        opened(tmp_path, each("{split}/{stem}.png") | {name: UNREAD[name]})


@pytest.mark.parametrize(
    "files",
    [
        FOLDERS | {"info.labels": UNREAD["info.labels"]},
        FOLDERS | {"labels/frame.txt": UNREAD["labels/frame.txt"]},
        *(UNDIVIDED | {n: UNREAD[n]} for n in ("metadata.jsonl", "annotations/instances.json")),
        UNDIVIDED | {"labels.csv": UNREAD["labels.csv"]},
        UNDIVIDED | {"captions.jsonl": lines(lambda item: {"text": "a box"})},
        UNDIVIDED | {"dog/p0.json": '{"shapes": []}'},
        UNDIVIDED | {"dog/deleted.xml": voc(ITEMS[0])},
    ],
    ids=range(8),
)
def test_folders_stay_classes_if_more_speaks_for_them(tmp_path, files):
    is_divided = any(name.startswith("train") for name in files)
    assert contents(opened(tmp_path, files)) == expected(False, is_divided)


@pytest.mark.parametrize(
    "files",
    [
        YOLO | {"labels/train/p0.txt": yolo(ITEMS[0]) + "0 .5 .5"},
        VOC | {"Annotations/p0.xml": voc(ITEMS[0])[:-9]},
        COCO
        | {
            (name := "annotations/instances_train.json"): COCO[name].replace(
                "[0, 2,", "[null, 2,", 1
            )
        },
    ],
    ids=["yolo", "voc", "coco"],
)
def test_skip_damaged_leaves_out_a_picture_whose_annotation_is_broken(tmp_path, files):
    with pytest.raises(ValueError, match=r"p0\..*To leave its picture out, pass --skip-damaged"):
        opened(tmp_path, files).split("train")
    source, right = fs.data.open_source(tmp_path, skip_damaged=True), expected(True)
    del right["train"]["p0"]
    assert contents(source) == right
    assert re.search(r"1 picture whose annotation is damaged.*\nCan't read", told(source))


def test_it_does_not_hide_that_most_of_a_split_is_broken(tmp_path):
    in_pixels = each("labels/train/{stem}.txt", lambda _: "0 9 9 5 5", items=ITEMS[:3])
    with pytest.raises(ValueError, match=r"and not pixels\.$"):
        fs.data.load(write(tmp_path, YOLO | in_pixels), skip_damaged=True)


@pytest.mark.parametrize(
    "name", ["dog/a.png", "dog/a", "a.csv", "a.json", "data.yaml", "train-images-idx3-ubyte"]
)
def test_a_named_pipe_is_never_opened(tmp_path, name):
    os.mkfifo(pipe := write(tmp_path, inside("pets", UNDIVIDED)) / "pets" / name)
    source = fs.data.open_source(tmp_path / "pets")
    assert contents(source) == expected(False, False)
    assert "such as a pipe" in told(source)
    with pytest.raises(ValueError, match=name):
        fs.data.open_source(pipe)
