// Seeded random layers of every kind that the microcontroller kernel takes.
#ifndef FSNET_TESTS_MICRO_RANDOM_CASES_H_
#define FSNET_TESTS_MICRO_RANDOM_CASES_H_

#include "micro_cases.h"

namespace fsnet {

inline bool OneIn(int count) { return Between(1, count) == 1; }

inline int AnyOf(const std::vector<int>& values) {
  return values[Between(0, values.size() - 1)];
}

inline Axis RandomMicroAxis(int longest) {
  Axis axis;
  do {
    axis.input = Between(1, longest);
    axis.kernel = AnyOf({1, 2, 3, 3, 3, 3, 3, 4, 5, 7, 9});
    axis.stride = AnyOf({1, 1, 1, 1, 2, 2, 3});
    axis.dilation = AnyOf({1, 1, 1, 1, 2, 3});
    const int most = AnyOf({0, 1, 1, 2, 6});
    axis.pad_before = Between(0, most);
    axis.pad_after = Between(0, most);
  } while (axis.output() == 0);
  return axis;
}

inline void DrawLayout(MicroCase& layer) {
  const int channels = layer.channels, kind = Between(0, 9);
  layer.filter_stride = kind < 6   ? channels * AnyOf({1, 1, 2, 2, 2, 3, 4})
                        : kind < 7 ? std::max(1, channels / AnyOf({2, 4}))
                        : kind < 8 ? layer.size()
                                   : Between(1, layer.size());
  layer.length = layer.filters * layer.filter_stride;
  if (OneIn(4)) layer.length += Between(1 - layer.filter_stride, layer.size());
  layer.stored = layer.length + (OneIn(3) ? Between(0, layer.size()) : 0);
  const auto draw = [&](std::vector<std::int32_t>& places, int count) {
    while (count--) places.push_back(Between(0, layer.length - 1));
  };
  if (OneIn(10)) draw(layer.starts, layer.filters);
  if (OneIn(layer.starts.empty() ? 40 : 2)) draw(layer.steps, layer.taps());
}

// Rescalings at the ends of their ranges, and ones that land on halves.
inline void DrawHardFilter(MicroCase& layer, int filter) {
  const int kind = Between(0, 2);
  if (kind == 0) {
    layer.shifts[filter] = Between(-31, -20);
    layer.biases[filter] = Between(-(1 << 30), 1 << 30);
  } else if (kind == 1) {
    layer.shifts[filter] = Between(-3, 2);
    layer.signs[filter] = Between(-1, 1);
    layer.biases[filter] = Between(-100, 100);
  } else {
    layer.multipliers[filter] = AnyOf({1 << 30, INT32_MAX});
  }
}

inline void DrawValues(MicroCase& layer) {
  layer.input_zero_point = OneIn(2) ? -128 : Between(-128, 127);
  layer.output_zero_point = OneIn(8) ? AnyOf({-128, 127}) : Between(-60, 60);
  if (OneIn(4)) layer.output_min = Between(-128, 0);
  if (OneIn(8)) layer.output_max = Between(0, 127);
  layer.Fill();
  if (OneIn(6)) {  // Small sums, of which many are halves after a small shift.
    for (std::int8_t& code : layer.codes) code = Between(-1, 1);
    for (std::int8_t& value : layer.input) {
      value =
          std::clamp<int>(layer.input_zero_point + Between(-2, 2), -128, 127);
    }
    for (std::int32_t& bias : layer.biases) bias = Between(-20, 20);
    for (std::int32_t& shift : layer.shifts) shift = Between(-3, -1);
  }
  for (int i = 0, rarity = AnyOf({2, 10, 1000}); i < layer.filters; ++i) {
    if (OneIn(rarity)) DrawHardFilter(layer, i);
  }
}

inline MicroCase RandomMicroCase() {
  MicroCase layer;
  do {
    layer = {};
    layer.batch = AnyOf({1, 1, 1, 2, 3});
    const int kind = Between(0, 9);  // 0 is a Dense layer, and 1 a Conv1D.
    if (kind > 0) layer.x = RandomMicroAxis(kind == 1 ? 150 : 22);
    if (kind > 1) layer.y = RandomMicroAxis(10);
    layer.groups = kind ? AnyOf({1, 1, 1, 1, 1, 2, 3}) : 1;
    layer.channels = OneIn(2)               ? AnyOf({4, 8, 16, 16, 32, 48, 64})
                     : OneIn(kind ? 12 : 2) ? Between(1, 1100)
                                            : Between(1, 40);
    layer.filters = layer.groups * Between(1, 36);
  } while (Index{layer.output_size()} * layer.size() > 600000 ||
           layer.filters * layer.size() > 40000 ||
           layer.output_size() > 20000 ||
           layer.batch * layer.y.input * layer.x.input * layer.groups *
                   layer.channels >
               40000);
  layer.bits = OneIn(3) ? 4 : 8;
  layer.scratch_bytes = 16 * Between(32, AnyOf({32, 128, 256, 1024, 1024}));
  DrawLayout(layer);
  DrawValues(layer);
  return layer;
}

}  // namespace fsnet

#endif  // FSNET_TESTS_MICRO_RANDOM_CASES_H_
