import keras
import pytest

import fsnet_tf as fs
from fsnet_tf.compression.budgets.limits import Limits, macs_of
from fsnet_tf.compression.budgets.widths import widest_that
from fsnet_tf.export.wanted import wanted_file
from reference import noise


@pytest.mark.parametrize(
    "text", ["20M", "20 m", "0.02G", "20,000,000", "2e7", "20MMACs", 20_000_000]
)
def test_macs_are_read_as_people_write_them(text):
    assert Limits.parse(text, "64 KiB") == Limits(20_000_000, 65_536)


@pytest.mark.parametrize("told", [("20MB", None), (0, None), ("0,5G", None), (None, "lots")])
def test_a_limit_that_is_no_number_is_named(told):
    with pytest.raises(ValueError, match="Received: ram=" if told[1] else "Received: max_macs="):
        Limits.parse(*told)


def test_ram_needs_the_target_micro():
    with pytest.raises(ValueError, match="needs the target 'micro'"):
        Limits(ram=1).check(wanted_file(target="android"))


@pytest.mark.parametrize(
    ("target", "rows"), [(None, 9), ("micro", 9), ("android", 2), ("delegate", 2)]
)
def test_sharing_saves_macs_only_where_the_file_uses_it(target, rows):
    stack = [fs.FSConv2D(64, 3, padding="same"), keras.layers.GlobalAveragePooling2D()]
    model = keras.Sequential([keras.Input((16, 16, 64)), *stack])
    wanted = wanted_file(target=target)
    macs = 16 * 16 * 64 * 64 * rows
    assert macs_of(model, wanted) == macs
    assert not Limits(macs).excess_of(model, wanted)
    assert f"needs {macs:,} multiply-adds" in Limits(macs - 1).excess_of(model, wanted)


def test_a_shared_dense_layer_is_counted_as_factored_for_micro(tmp_path):
    stack = [fs.FSConv2D(64, 3, padding="same"), keras.layers.Flatten(), fs.FSDense(64)]
    model = keras.Sequential([keras.Input((4, 4, 64)), *stack])
    wanted = wanted_file(target="micro")
    file = fs.export_tflite(model, tmp_path / "m.tflite", noise(4, 4, 4, 64), **wanted.arguments())
    assert [layer.stored_as.split()[0] for layer in file.layers] == ["factored"] * 2
    assert macs_of(model, wanted) == 16 * 64 * 64 * 2 + 1024 * 64


@pytest.mark.parametrize(
    ("bound", "widest"), [(0.51, 0.5), (47 / 64, 47 / 64), (2, 0.75), (0.08, 5 / 64), (0, 1 / 16)]
)
def test_the_widest_that_fits_is_found(bound, widest):
    assert widest_that(lambda width: width <= bound, 0.75) == widest
