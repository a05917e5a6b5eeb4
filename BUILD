# The core, the op, the delegate and their tests. Like the other builds, this
# takes every source in a folder, so there is no list to keep up.
load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")
load(":custom_ops/bazel/isa_flags.bzl", "ISA_FLAGS")

package(default_visibility = ["//visibility:public"])

COPTS = [
    "-std=c++17",
    "-O3",
    "-ffp-contract=fast",
    "-fvisibility=hidden",
]

[
    config_setting(
        name = processor,
        constraint_values = ["@platforms//cpu:" + processor],
        visibility = ["//visibility:private"],
    )
    for processor in {processor: None for processor, _ in ISA_FLAGS.values()}
]

cc_library(
    name = "core_headers",
    hdrs = glob(["custom_ops/core/*.h"]),
    includes = ["custom_ops"],
    visibility = ["//visibility:private"],
)

# Bazel sets flags for a whole library, so each instruction set has its own.
[
    cc_library(
        name = "core_" + isa,
        srcs = glob(["custom_ops/core/*_%s.cc" % isa]),
        copts = COPTS + select({
            ":" + processor: flags,
            "//conditions:default": [],
        }),
        linkstatic = True,
        visibility = ["//visibility:private"],
        deps = [":core_headers"],
    )
    for isa, (processor, flags) in ISA_FLAGS.items()
]

cc_library(
    name = "core",
    srcs = glob(
        ["custom_ops/core/*.cc"],
        exclude = ["custom_ops/core/*_%s.cc" % isa for isa in ISA_FLAGS],
    ),
    copts = COPTS,
    linkopts = ["-pthread"],
    linkstatic = True,
    deps = [":core_headers"] + [":core_" + isa for isa in ISA_FLAGS],
)

# To link into a program, which includes "delegate/fsnet_delegate.h".
cc_library(
    name = "delegate",
    srcs = glob(["custom_ops/delegate/*.cc"]),
    hdrs = glob(["custom_ops/delegate/*.h"]),
    copts = COPTS,
    linkopts = ["-ldl"],
    linkstatic = True,
    deps = [":core"],
    alwayslink = True,
)

cc_binary(
    name = "libfsnet_delegate.so",
    linkshared = True,
    deps = [":delegate"],
)

# The only target, with its test, that needs TensorFlow.
cc_binary(
    name = "libfsnet_ops.so",
    srcs = glob(["custom_ops/tensorflow/*"]),
    # NDEBUG changes the layout of TensorFlow's classes, and its wheels are built with it.
    copts = COPTS + ["-DNDEBUG"],
    linkshared = True,
    deps = [
        ":core",
        "@fsnet_tensorflow//:framework",
    ],
)

cc_library(
    name = "test_support",
    testonly = True,
    srcs = [
        "custom_ops/cuda/schedule.cc",
        "tests/native/fake_runtime.cc",
    ] + glob(
        ["custom_ops/micro/*.cc"],
        exclude = ["custom_ops/micro/fsnet_tflm.cc"],  # It needs tflite-micro's headers.
    ),
    hdrs = glob([
        "custom_ops/cuda/*.h",
        "custom_ops/micro/*.h",
        "tests/native/*.h",
    ]),
    copts = COPTS,
    linkstatic = True,
    visibility = ["//visibility:private"],
    deps = [":delegate"],
)

[
    cc_test(
        name = source.rpartition("/")[2][:-len(".cc")],
        size = "small",
        srcs = [source],
        copts = ["-std=c++17"],
        deps = [":test_support"],
    )
    for source in glob(["tests/native/*_test.cc"])
]

sh_test(
    name = "libraries_test",
    size = "small",
    srcs = ["@fsnet_tensorflow//:python"],
    args = [
        "$(location tests/bazel/check_libraries.py)",
        "$(location :libfsnet_ops.so)",
        "$(location :libfsnet_delegate.so)",
    ],
    data = [
        "tests/bazel/check_libraries.py",
        ":libfsnet_delegate.so",
        ":libfsnet_ops.so",
    ],
)
