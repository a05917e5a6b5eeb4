// Checks the core against a direct convolution in double precision. Every
// buffer has its exact size, so a sanitizer sees any access past its end.
#include "core/float_conv.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <new>
#include <random>
#include <thread>
#include <vector>

#include "core/dispatch.h"

namespace fsnet {
namespace {

std::mt19937 generator(2020);
int passed = 0, failed = 0;

Index Between(Index least, Index most) {
  return std::uniform_int_distribution<Index>(least, most)(generator);
}

std::vector<float> Noise(Index size) {
  std::vector<float> values(size);
  std::uniform_real_distribution<float> uniform(-1, 1);
  for (float& value : values) value = uniform(generator);
  return values;
}

void Expect(bool holds, const char* what, const ConvShape& s) {
  ++(holds ? passed : failed);
  if (holds) return;
  std::printf("FAILED %s: batch %ld, %ld to %ld in %ld groups, s %ld, L %ld",
              what, s.batch, s.channels, s.filters, s.groups, s.filter_stride,
              s.summary_length);
  for (const Axis& a : {s.y, s.x}) {
    std::printf("; size %ld kernel %ld stride %ld dilation %ld pad %ld %ld",
                a.input, a.kernel, a.stride, a.dilation, a.pad_before,
                a.pad_after);
  }
  std::printf("\n");
}

void RunThreads(Index count, const std::function<void(Index)>& task) {
  std::vector<std::thread> threads;
  for (Index i = 0; i < count; ++i) threads.emplace_back(task, i);
  for (std::thread& thread : threads) thread.join();
}

Index OutputSize(const ConvShape& s) {
  return s.batch * s.y.output() * s.x.output() * s.filters;
}

double DirectOutput(const ConvShape& s, const FloatOperands& in, Index index) {
  const Index filter = index % s.filters, pixel = index / s.filters;
  const Index out_x = pixel % s.x.output();
  const Index out_y = pixel / s.x.output() % s.y.output();
  const Index image = pixel / s.x.output() / s.y.output();
  const Index channels = s.group_channels();
  double total = in.bias ? in.bias[filter] : 0;
  for (Index tap = 0; tap < s.taps(); ++tap) {
    const Index y =
        out_y * s.y.stride + tap / s.x.kernel * s.y.dilation - s.y.pad_before;
    const Index x =
        out_x * s.x.stride + tap % s.x.kernel * s.x.dilation - s.x.pad_before;
    if (y < 0 || y >= s.y.input || x < 0 || x >= s.x.input) continue;
    const float* values =
        in.input + ((image * s.y.input + y) * s.x.input + x) * s.channels +
        filter / s.group_filters() * channels;
    for (Index c = 0; c < channels; ++c) {
      const Index at = filter * s.filter_stride + tap * channels + c;
      total += 1.0 * values[c] * in.summary[at % s.summary_length];
    }
  }
  return in.relu ? std::max(total, 0.0) : total;
}

std::vector<float> Convolve(const ConvShape& shape, FloatOperands operands,
                            const FloatKernels& kernels, Index threads) {
  const FloatConv conv(shape, kernels, threads);
  std::vector<float> output(OutputSize(shape), NAN);
  operands.output = output.data();
  void* scratch = operator new(conv.scratch_bytes(), std::align_val_t{64});
  std::memset(scratch, 0xff, conv.scratch_bytes());  // NaNs show stale reads.
  conv.Run(operands, static_cast<std::byte*>(scratch), RunThreads);
  operator delete(scratch, std::align_val_t{64});
  return output;
}

void ExpectExact(const ConvShape& s) {
  Expect(CheckShape(s).empty(), "a valid shape", s);
  if (OutputSize(s) == 0) return;
  const auto input = Noise(s.batch * s.y.input * s.x.input * s.channels);
  const auto summary = Noise(s.summary_length);
  const auto bias = Noise(s.filters);
  const FloatOperands operands{input.data(), summary.data(),
                               Between(0, 1) ? bias.data() : nullptr,
                               Between(0, 3) == 0, nullptr};
  std::vector<double> expected(OutputSize(s));
  double largest = 1;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    expected[i] = DirectOutput(s, operands, i);
    largest = std::max(largest, std::abs(expected[i]));
  }
  const auto close = [&](float a, double b) {
    return std::abs(a - b) <= 2e-5 * largest;
  };
  for (const InstructionSet& set : SupportedInstructionSets()) {
    const auto output = Convolve(s, operands, *set.float_kernels, 1);
    Expect(std::equal(output.begin(), output.end(), expected.begin(), close),
           set.name, s);
    Expect(output == Convolve(s, operands, *set.float_kernels, Between(2, 5)),
           "the same bits on several threads", s);
  }
}

ConvShape Aligned(Index batch, Index height, Index width, Index channels,
                  Index filters) {
  return {batch,
          {height, 3, 1, 1, 1, 1},
          {width, 3, 1, 1, 1, 1},
          channels,
          filters,
          1,
          2 * channels,
          2 * channels * filters};
}

Axis RandomAxis() {
  Axis axis{Between(0, 13), Between(1, 5), Between(1, 3),
            Between(1, 3),  Between(0, 4), Between(0, 4)};
  if (Between(0, 1)) PadSame(axis);
  return axis;
}

void TestRandomShapes(int count) {
  for (int i = 0; i < count; ++i) {
    const Index groups = Between(0, 2) ? 1 : Between(2, 3);
    const Index channels = Between(1, 20);
    const Index filters = Between(0, 1) ? Between(1, 40) : 8 * Between(1, 4);
    const Index strides[] = {channels * Between(1, 4), Between(1, 4),
                             Between(1, 200)};
    const Index stride = strides[Between(0, 2)];
    const Index length =
        Between(0, 1) ? stride * filters * groups : Between(1, 900);
    ExpectExact({Between(1, 3), RandomAxis(), RandomAxis(), channels * groups,
                 filters * groups, groups, stride, length});
  }
}

void TestTileEdges() {
  for (Index filters : {1, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 64, 65}) {
    for (Index width = 1; width <= 14; ++width) {
      ExpectExact(Aligned(1, 1, width, filters % 17 + 1, filters));
    }
  }
}

void TestShapesThatAreCutUp() {
  ExpectExact(Aligned(1, 3, 700, 4, 64));
  ExpectExact(Aligned(1, 200, 20, 8, 32));
  ExpectExact(Aligned(3, 30, 30, 16, 16));
  ExpectExact(Aligned(37, 2, 2, 64, 64));
  ExpectExact(Aligned(1, 3, 4, 384, 384));
  ConvShape strided = Aligned(1, 37, 601, 3, 64);
  strided.y.stride = strided.x.stride = 2;
  ExpectExact(strided);
}

void TestHugeSteps() {
  ConvShape s = Aligned(2, 5, 5, 3, 8);
  s.y.dilation = s.x.stride = 1 << 29;
  s.filter_stride = (Index{1} << 31) - 1;
  PadSame(s.y);
  ExpectExact(s);
}

void TestScratchIgnoresBatchAndHeight() {
  for (const InstructionSet& set : SupportedInstructionSets()) {
    const auto bytes = [&](const ConvShape& shape) {
      return FloatConv(shape, *set.float_kernels, 2).scratch_bytes();
    };
    for (Index channels : {16, 64, 512}) {
      const ConvShape large = Aligned(4096, 4096, 56, channels, channels);
      Expect(bytes(large) == bytes(Aligned(2, 56, 56, channels, channels)),
             "the same scratch", large);
    }
  }
}

void TestBadShapesAreRefused() {
  const ConvShape good = Aligned(1, 4, 4, 4, 4);
  for (Index bad : {Index{-1}, Index{1} << 31, INT64_MAX, INT64_MIN}) {
    for (auto field : {&ConvShape::batch, &ConvShape::channels,
                       &ConvShape::filters, &ConvShape::groups,
                       &ConvShape::filter_stride, &ConvShape::summary_length}) {
      ConvShape s = good;
      s.*field = bad;
      Expect(!CheckShape(s).empty(), "a refusal", s);
    }
    for (auto field : {&Axis::input, &Axis::kernel, &Axis::stride,
                       &Axis::dilation, &Axis::pad_before, &Axis::pad_after}) {
      ConvShape s = good;
      s.x.*field = bad;
      Expect(!CheckShape(s).empty(), "a refusal", s);
    }
  }
}

}  // namespace
}  // namespace fsnet

int main() {
  using namespace fsnet;
  TestRandomShapes(1500);
  TestTileEdges();
  TestShapesThatAreCutUp();
  TestHugeSteps();
  TestScratchIgnoresBatchAndHeight();
  TestBadShapesAreRefused();
  for (const InstructionSet& set : SupportedInstructionSets()) {
    std::printf("ran %s\n", set.name);
  }
  std::printf("core: %d passed, %d failed\n", passed, failed);
  return failed != 0;
}
