import keras
import pytest

import fsnet_tf as fs
import zoo
from fsnet_lite.support.tables import format_table
from reference import sequential


def test_figures_for_each_layer():
    model = sequential(
        fs.FSConv2D(32, 3, strides=2, padding="same", name="first"),
        keras.layers.Conv2D(4, 1, use_bias=False),
        keras.layers.Flatten(),
        keras.layers.Dense(3),
    )
    report = fs.report(model)
    conv, pointwise, dense = report
    assert (conv.parameters, conv.dense_parameters, conv.ratio) == (1024 + 32, 4608 + 32, 4.5)
    assert (conv.bytes, conv.quantized_bytes) == (4 * 1056, 1024 + 4 * 32)
    assert (conv.macs, conv.dense_macs) == (16 * 4608 / 2.25, 16 * 4608)
    assert (pointwise.macs, dense.macs) == (16 * 32 * 4, 64 * 3)
    assert report.total.macs == 32768 + 2048 + 192
    assert "first" in str(report)
    assert "32,768" in str(report)


@pytest.mark.parametrize("kind", zoo.KINDS)
def test_totals_agree_with_keras(kind):
    model = zoo.KINDS[kind]()
    total = fs.report(model).total
    assert total.parameters == model.count_params()
    assert total.dense_parameters == fs.expand(model).count_params()
    assert 0 < total.macs < total.dense_macs


def test_a_shared_layer_is_stored_once_and_computed_twice():
    (row,) = (row for row in fs.report(zoo.shared()) if row.type == "FSConv2D")
    assert row.dense_macs == 2 * 64 * 9 * 16 * 16


def test_macs_are_unknown_without_an_image_size():
    total = fs.report(sequential(fs.FSConv2D(16, 3), shape=(None, None, 16))).total
    assert (total.parameters, total.macs) == (528, None)


def test_a_users_text_stays_text_in_a_table():
    assert r"[bold]a\x1b[2J" in format_table(["name"], [["[bold]a\x1b[2J"]])
