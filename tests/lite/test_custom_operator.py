"""The host runs stored files of format version 3, which are never written again."""

import struct

import numpy as np
import pytest

from fsnet_lite import LiteModel
from fsnet_lite.runtime.custom_operator import clamps, pack_codes, unpack_codes
from kernel_models import custom_options, with_option
from micro_wheel import as_real
from reference import ROOT, assert_close, run_python

STORED = ROOT / "tests/stored"
FILE = STORED / "v3.tflite"


@pytest.mark.parametrize("name", ["v3", "v3-four-bits", "v3-sequences-four-bits"])
def test_a_stored_file_gives_what_tflite_micro_gave(name):
    recorded, lite = np.load(STORED / "v3.npz"), LiteModel(STORED / f"{name}.tflite")
    assert (lite.metadata["format_version"], lite.metadata["form"]) == (3, "custom")
    # The host's kernels may round a code the other way.
    expected = as_real(lite.path, recorded[name])
    assert_close(lite.predict(recorded[f"{name}-x"]), expected, tolerance=0.03)


def test_it_needs_no_tensorflow_and_no_compiled_code_of_ours():
    code = """
import sys, numpy
sys.modules.update(dict.fromkeys(["fsnet_tf", "keras", "tensorflow"]))
from fsnet_lite import LiteModel
print(LiteModel(sys.argv[1], use_delegate=False).predict(numpy.zeros((2, 11, 9, 3))).shape)
"""
    assert run_python(code, FILE) == "(2, 30)\n"


FILTERS = 24


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (0, 2, "has version 2, and this release runs only version 1. Upgrade"),
        (0, 0, "unknown header"),
        (1, 5, "unknown header"),
        (2, 1, "its options have 264 bytes, not 360"),
        (4, 77, "its zero points disagree"),
        (7, 3, "that of no activation"),
        (12, 0, "one of its sizes is 0"),
        (12, 2, r"do not take the shape \(1, 11, 9, 3\) to \(1, 11, 9, 24\)"),
        (28, 2, "do not take the shape"),
        (39, 1, "lies outside its summary"),
        (42, 1, "its summary is cut short"),
        (48 + 4 * FILTERS + 3, 0, "a filter's gain is out of range"),
        (48 + 8 * FILTERS, 255, "a filter's gain is out of range"),
    ],
)
def test_a_newer_or_damaged_operator_is_named(tmp_path, place, value, message):
    (tmp_path / "bad.tflite").write_bytes(with_option(FILE, place, value))
    with pytest.raises(ValueError, match=f"bad.tflite.*operator 0, FSNET_CONV_2D, .*{message}"):
        LiteModel(tmp_path / "bad.tflite")


def test_options_that_are_cut_short_are_named(tmp_path):
    options = custom_options(FILE)[0]
    whole, cut = (struct.pack("<I", size) + options for size in (len(options), 20))
    (tmp_path / "bad.tflite").write_bytes(FILE.read_bytes().replace(whole, cut))
    with pytest.raises(ValueError, match="is damaged: its options are cut short"):
        LiteModel(tmp_path / "bad.tflite")


def test_the_first_of_two_codes_is_the_low_half_of_a_byte():
    codes = np.array([-8, 7, 1, -1], np.int8)
    assert pack_codes(codes, 4).tobytes() == b"\x78\xf1"
    np.testing.assert_array_equal(unpack_codes(pack_codes(codes, 4), 4), codes)


def test_an_activations_ends_round_halves_away_from_zero():
    assert list(clamps(0.4, -3).values()) == [(-128, 127), (-3, 127), (-3, 12), (-6, 0)]
