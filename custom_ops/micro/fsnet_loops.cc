#include "fsnet_loops.h"

namespace fsnet {
namespace micro {

void FinishSlowly(const Layer& layer, const Sums& block, int first, int count,
                  int8_t* __restrict output) {
  for (int f = first; f < first + count; ++f) {
    const int filter = block.first_filter + f, shift = layer.shift(filter);
    const int left = Max(shift, 0), right = Max(-shift, 0);
    const uint32_t sign = layer.sign(filter), bias = layer.biases[filter];
    const int32_t multiplier = layer.multipliers[filter];
    for (int p = 0; p < block.pixels; ++p) {
      const int32_t sum = (block.sums[f * block.pitch + p] * sign + bias)
                          << left;
      const int32_t high = (int64_t{sum} * multiplier + (1 << 30)) >> 31;
      // Halves round away from zero.
      const uint32_t size = high < 0 ? -high : high;
      const int rounded = Min((size + (1u << right >> 1)) >> right, 256);
      const int code =
          (high < 0 ? -rounded : rounded) + layer.output_zero_point;
      output[p * layer.filters + filter] =
          Min(Max(code, layer.output_min), layer.output_max);
    }
  }
}

}  // namespace micro
}  // namespace fsnet
