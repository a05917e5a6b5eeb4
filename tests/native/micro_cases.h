// Layers for the microcontroller kernel, and a plain convolution to compare
// it with. It shares no code with the kernel, and writes the options by itself.
#ifndef FSNET_TESTS_MICRO_CASES_H_
#define FSNET_TESTS_MICRO_CASES_H_

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "harness.h"
#include "micro/fsnet_layer.h"

namespace fsnet {

struct MicroCase {
  int batch = 1;
  Axis y, x;
  int channels = 1, filters = 1, groups = 1;
  int filter_stride = 1, length = 1, stored = 1;
  int bits = 8;
  int scratch_bytes = 4096;
  int input_zero_point = -128, output_zero_point = -128;
  int output_min = -128, output_max = 127;
  std::vector<std::int32_t> starts, steps;
  std::vector<std::int8_t> input, codes;
  // As a compact file has them, so the bias does not allow for the zero point.
  std::vector<std::int32_t> biases, multipliers, shifts, signs;

  int taps() const { return y.kernel * x.kernel; }
  int size() const { return taps() * channels; }
  int output_size() const { return batch * y.output() * x.output() * filters; }

  // With its sign.
  std::vector<std::int8_t> Filter(int filter) const {
    std::vector<std::int8_t> weights;
    for (int tap = 0; tap < taps(); ++tap) {
      const int start =
          (starts.empty() ? filter * filter_stride : starts[filter]) +
          (steps.empty() ? tap * channels : steps[tap]);
      for (int c = 0; c < channels; ++c) {
        weights.push_back(codes[(start + c) % length] * signs[filter]);
      }
    }
    return weights;
  }

  // Random values, with rescalings that spread the outputs over int8's range.
  void Fill() {
    input = RandomCodes(batch * y.input * x.input * channels * groups);
    codes.resize(length);
    for (std::int8_t& code : codes) {
      code = bits == 8 ? Between(-127, 127) : Between(-8, 7);
    }
    const int magnitude = std::sqrt(size()) * (bits == 8 ? 8000 : 500);
    for (int i = 0; i < filters; ++i) {
      biases.push_back(Between(-magnitude, magnitude));
      multipliers.push_back(Between(1 << 30, INT32_MAX));
      shifts.push_back(Between(5, 6) - std::ilogb(magnitude));
      signs.push_back(Between(0, 7) ? 1 : Between(-1, 0));
    }
  }
};

// The bytes of the custom operator.
struct MicroOperator {
  explicit MicroOperator(const MicroCase& layer) {
    PutAll(1, {1, layer.bits, !layer.starts.empty() + 2 * !layer.steps.empty(),
               0, layer.input_zero_point, layer.output_zero_point,
               layer.output_min, layer.output_max});
    const Axis &y = layer.y, &x = layer.x;
    PutAll(2, {y.kernel, x.kernel, y.stride, x.stride, y.dilation, x.dilation,
               y.pad_before, y.pad_after, x.pad_before, x.pad_after});
    PutAll(4, {layer.channels, layer.filters, layer.filter_stride, layer.length,
               layer.scratch_bytes});
    for (int i = 0; i < layer.filters; ++i) {
      Index sum = 0;
      for (const int weight : layer.Filter(i)) sum += weight;
      PutAll(4, {layer.biases[i] - layer.input_zero_point * sum});
    }
    for (const auto* table :
         {&layer.multipliers, &layer.starts, &layer.steps}) {
      PutAll(4, {table->begin(), table->end()});
    }
    for (int i = 0; i < layer.filters; ++i) {
      PutAll(1, {layer.shifts[i] + 31 + 64 * (layer.signs[i] + 1)});
    }
    options.shrink_to_fit();  // So that a sanitizer sees a read past the end.

    const auto code = [&](int i) { return layer.codes[i % layer.length]; };
    summary.resize(CeilDiv(layer.stored * layer.bits, 8));
    for (int i = 0; i < static_cast<int>(summary.size()); ++i) {
      summary[i] =
          layer.bits == 8 ? code(i) : (code(2 * i) & 15) + 16 * code(2 * i + 1);
    }
    const auto side = [](Index size) { return static_cast<int>(size); };
    input = {layer.batch, side(y.input), side(x.input),
             layer.channels * layer.groups};
    output = {layer.batch, side(y.output()), side(x.output()), layer.filters};
  }

  micro::Operator view() const {
    return {options.data(), options.size(),
            summary.data(), static_cast<int>(summary.size()),
            input,          output};
  }

  void PutAll(int bytes, const std::vector<Index>& values) {
    for (const Index value : values) {
      for (int i = 0; i < bytes; ++i) options.push_back(value >> 8 * i);
    }
  }

  std::vector<std::uint8_t> options;
  std::vector<std::int8_t> summary;
  micro::Shape input, output;
};

// TFLite's default: a doubling multiplication whose halves round up, then a
// division by a power of two whose halves round away from zero.
inline Index RescaleTwice(Index sum, Index multiplier, int shift) {
  const Index product = sum * (Index{1} << std::max(shift, 0)) * multiplier;
  const Index half = Index{1} << 30;
  const Index high = (product + (product < 0 ? 1 - half : half)) / (2 * half);
  const Index divisor = Index{1} << std::max(-shift, 0);
  return (high + (high < 0 ? -divisor : divisor) / 2) / divisor;
}

inline std::vector<std::int8_t> PlainConvolution(const MicroCase& layer) {
  std::vector<std::int8_t> output(layer.output_size());
  const int height = layer.y.output(), width = layer.x.output();
  const int kernel_width = layer.x.kernel;
  for (int filter = 0; filter < layer.filters; ++filter) {
    const std::vector<std::int8_t> weights = layer.Filter(filter);
    const int group = filter / (layer.filters / layer.groups);
    for (int pixel = 0; pixel < layer.batch * height * width; ++pixel) {
      int sum = layer.biases[filter];
      for (int tap = 0; tap < layer.taps(); ++tap) {
        const int y = pixel / width % height * layer.y.stride +
                      tap / kernel_width * layer.y.dilation -
                      layer.y.pad_before;
        const int x = pixel % width * layer.x.stride +
                      tap % kernel_width * layer.x.dilation -
                      layer.x.pad_before;
        if (y < 0 || y >= layer.y.input || x < 0 || x >= layer.x.input)
          continue;
        const int place =
            (pixel / width / height * layer.y.input + y) * layer.x.input + x;
        const std::int8_t* values =
            &layer.input[(place * layer.groups + group) * layer.channels];
        for (int c = 0; c < layer.channels; ++c) {
          sum += (values[c] - layer.input_zero_point) *
                 weights[tap * layer.channels + c];
        }
      }
      output[pixel * layer.filters + filter] = std::clamp<Index>(
          RescaleTwice(sum, layer.multipliers[filter], layer.shifts[filter]) +
              layer.output_zero_point,
          layer.output_min, layer.output_max);
    }
  }
  return output;
}

// A square layer with TensorFlow's "SAME" padding, whose filters go round the
// summary once. Call Fill after any change.
inline MicroCase SquareCase(int side, int channels, int filters, int kernel,
                            int stride, int filter_stride) {
  MicroCase layer;
  const int padding =
      std::max<int>((CeilDiv(side, stride) - 1) * stride + kernel - side, 0);
  layer.y = layer.x = {side, kernel, stride, 1, padding / 2, (padding + 1) / 2};
  layer.channels = channels;
  layer.filters = filters;
  layer.filter_stride = filter_stride;
  layer.length = layer.stored = filters * filter_stride;
  return layer;
}

}  // namespace fsnet

#endif  // FSNET_TESTS_MICRO_CASES_H_
