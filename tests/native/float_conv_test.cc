// Checks the core against a direct convolution in double precision. Every
// buffer has its exact size, so a sanitizer sees any access past its end.
#include "core/float_conv.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <new>
#include <random>
#include <thread>
#include <vector>

#include "convolutions.h"
#include "core/dispatch.h"

namespace fsnet {
namespace {

std::vector<float> Noise(Index size) {
  std::vector<float> values(size);
  std::uniform_real_distribution<float> uniform(-1, 1);
  for (float& value : values) value = uniform(generator);
  return values;
}

void RunThreads(Index count, const std::function<void(Index)>& task) {
  std::vector<std::thread> threads;
  for (Index i = 0; i < count; ++i) threads.emplace_back(task, i);
  for (std::thread& thread : threads) thread.join();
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
  const auto input = Noise(InputSize(s));
  const auto summary = Noise(s.summary_length);
  const auto bias = Noise(s.filters);
  const FloatOperands operands{input.data(), summary.data(),
                               Between(0, 1) ? bias.data() : nullptr,
                               Between(0, 3) == 0, nullptr};
  std::vector<double> expected(OutputSize(s));
  double largest = 1;
  for (std::size_t i = 0; i < expected.size(); ++i) {
    expected[i] = DirectSum(s, input.data(), summary.data(), i);
    if (operands.bias) expected[i] += bias[i % s.filters];
    if (operands.relu) expected[i] = std::max(expected[i], 0.0);
    largest = std::max(largest, std::abs(expected[i]));
  }
  const auto close = [&](float a, double b) {
    return std::abs(a - b) <= 2e-5 * largest;
  };
  for (const auto& set : FloatInstructionSets()) {
    const auto output = Convolve(s, operands, *set.kernels, 1);
    Expect(std::equal(output.begin(), output.end(), expected.begin(), close),
           set.name, s);
    Expect(output == Convolve(s, operands, *set.kernels, Between(2, 5)),
           "the same bits on several threads", s);
  }
}

void TestScratchIgnoresBatchAndHeight() {
  for (const auto& set : FloatInstructionSets()) {
    const auto bytes = [&](const ConvShape& shape) {
      return FloatConv(shape, *set.kernels, 2).scratch_bytes();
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
  ForEachShape(1500, ExpectExact);
  TestScratchIgnoresBatchAndHeight();
  TestBadShapesAreRefused();
  return Summarize("float32 on " + Names(FloatInstructionSets()));
}
