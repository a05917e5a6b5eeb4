// The layers whose instructions are counted.
#ifndef FSNET_TESTS_MEASURED_LAYERS_H_
#define FSNET_TESTS_MEASURED_LAYERS_H_

#include "instructions.h"
#include "micro/fsnet_conv.h"
#include "micro_cases.h"

namespace fsnet {

enum class Places { kEven, kUneven, kBlocks };

struct MeasuredLayer {
  const char* name;
  int side, channels, filters, kernel, stride, filter_stride;
  int scratch_bytes;
  Places places = Places::kEven;

  MicroCase Draw(int bits) const {
    MicroCase layer =
        SquareCase(side, channels, filters, kernel, stride, filter_stride);
    layer.bits = bits;
    layer.scratch_bytes = scratch_bytes;
    if (filter_stride % channels) layer.stored += channels;
    for (int i = 0; places != Places::kEven && i < filters; ++i) {
      layer.starts.push_back(places == Places::kBlocks
                                 ? i * channels
                                 : i * filter_stride + Between(0, channels));
    }
    for (int t = 0; places == Places::kBlocks && t < layer.taps(); ++t) {
      layer.steps.push_back(t * 2 * channels);
    }
    layer.Fill();
    return layer;
  }
};

inline constexpr MeasuredLayer kMeasuredLayers[] = {
    {"32x32x16, ratio 4", 32, 16, 16, 3, 1, 32, 4096},
    {"16x16x32, ratio 4", 16, 32, 32, 3, 1, 64, 4096},
    {"8x8x64, ratio 4", 8, 64, 64, 3, 1, 128, 4096},
    {"4x4x128, ratio 4", 4, 128, 128, 3, 1, 256, 4096},
    {"32x32x16, ratio 4", 32, 16, 16, 3, 1, 32, 16384},
    {"16x16x32, ratio 4", 16, 32, 32, 3, 1, 64, 16384},
    {"8x8x64, ratio 4", 8, 64, 64, 3, 1, 128, 16384},
    {"4x4x128, ratio 4", 4, 128, 128, 3, 1, 256, 16384},
    {"16x16x64, ratio 2", 16, 64, 64, 3, 1, 256, 4096},
    {"16x16x64, ratio 3", 16, 64, 64, 3, 1, 192, 4096},
    {"16x16x64, ratio 4", 16, 64, 64, 3, 1, 128, 4096},
    {"16x16x64, ratio 8", 16, 64, 64, 3, 1, 64, 4096},
    {"16x16x48, ratio 4", 16, 48, 48, 3, 1, 96, 4096},
    {"16x16x48, ratio 4", 16, 48, 48, 3, 1, 96, 16384},
    {"32x32x32 to 64, stride 2", 32, 32, 64, 3, 2, 64, 4096},
    {"32x32x3 to 16", 32, 3, 16, 3, 1, 6, 4096},
    {"32x32x16, paper layout", 32, 16, 16, 3, 1, 35, 4096},
    {"8x8x64, paper layout", 8, 64, 64, 3, 1, 143, 4096},
    {"16x16x32, DFS", 16, 32, 32, 3, 1, 72, 4096, Places::kUneven},
    {"16x16x32, 3-D summary", 16, 32, 32, 3, 1, 64, 4096, Places::kBlocks},
    {"16x16x16 to 32, 1x1", 16, 16, 32, 1, 1, 4, 4096},
    {"8x8x64, 1x1", 8, 64, 64, 1, 1, 16, 4096},
    {"16x16x32 to 64, 1x1, stride 2", 16, 32, 64, 1, 2, 8, 4096},
    {"Dense, 256 to 64", 1, 256, 64, 1, 1, 64, 4096},
    {"Dense, 1024 to 128", 1, 1024, 128, 1, 1, 256, 4096},
};

struct Measurement {
  int instructions;
  bool fcfs;
  std::vector<std::int8_t> output;
};

// Choosing the tiling is not counted, as a runtime does that only once.
inline Measurement Measure(const MicroCase& layer) {
  const MicroOperator op(layer);
  const micro::Operator view = op.view();
  const micro::Tiling tiling = micro::ChooseTiling(micro::ReadLayer(view));
  std::vector<std::int8_t> output(layer.output_size());
  std::vector<std::int8_t> scratch(layer.scratch_bytes);
  const int instructions = CountInstructions([&] {
    micro::Convolve(micro::ReadLayer(view), tiling, layer.input.data(),
                    output.data(), scratch.data());
  });
  return {instructions, tiling.fcfs, std::move(output)};
}

// The same layer with each filter stored whole.
inline MicroCase Expanded(const MicroCase& layer) {
  MicroCase dense = layer;
  dense.filter_stride = layer.size();
  dense.length = dense.stored = layer.filters * layer.size();
  dense.starts = dense.steps = {};
  dense.signs.assign(layer.filters, 1);
  dense.codes.resize(dense.length);
  for (int i = 0; i < layer.filters; ++i) {
    const std::vector<std::int8_t> filter = layer.Filter(i);
    std::copy(filter.begin(), filter.end(), &dense.codes[i * layer.size()]);
  }
  return dense;
}

}  // namespace fsnet

#endif  // FSNET_TESTS_MEASURED_LAYERS_H_
