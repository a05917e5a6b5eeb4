#include "core/int8_weights.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>

namespace fsnet {
namespace {

template <typename T>
void Put(std::byte* array, Index index, T value) {
  std::memcpy(array + index * sizeof value, &value, sizeof value);
}

void PackPanel(const ConvShape& shape, const Int8Layer& layer,
               const Int8Kernels& kernels, RowSegments segments,
               const std::vector<Index>& offsets, std::byte* panel) {
  const Index rows = offsets.size() * kernels.lanes;
  const Index depth = kernels.depth, length = shape.summary_length;
  const std::int8_t* const summary = layer.summary.data();
  const Accumulator staged_zero = layer.input_zero + kernels.staged_offset;
  for (Index row = 0; row < rows; ++row) {
    Index position = (offsets[row / kernels.lanes] +
                      row % kernels.lanes * shape.filter_stride) %
                     length;
    std::byte* to = panel + rows * sizeof(Accumulator) + row * depth;
    Accumulator total = 0;
    for (Index segment = 0; segment < segments.count; ++segment) {
      for (Index left = segments.codes; left > 0;
           left -= depth, to += rows * depth) {
        for (Index i = 0; i < std::min(depth, left); ++i) {
          total += summary[position];
          Put(to, i, summary[position]);
          if (++position == length) position = 0;
        }
      }
    }
    Put(panel, row, 0 - total * staged_zero);
  }
}

}  // namespace

Int8Weights::Int8Weights(const ConvShape& shape, const Int8Layer& layer,
                         const Int8Kernels& kernels, RowSegments segments,
                         const std::vector<std::vector<Index>>& panels)
    : filters_(shape.filters),
      group_filters_(shape.group_filters()),
      padded_filters_(RoundUp(group_filters_, kernels.lanes)),
      range_(layer.range),
      table_(shape.groups * padded_filters_ * kTableEntryBytes) {
  const Index steps = CeilDiv(segments.codes, kernels.depth);
  const Index block_bytes =
      kernels.lanes *
      (sizeof(Accumulator) + segments.count * steps * kernels.depth);
  std::map<std::vector<Index>, Index> places;
  Index size = 0;
  for (const auto& offsets : panels) {
    if (places.emplace(offsets, size).second)
      size += offsets.size() * block_bytes;
  }
  codes_ = AlignedBytes(size);
  for (const auto& [offsets, place] : places) {
    PackPanel(shape, layer, kernels, segments, offsets, codes_.data() + place);
  }
  for (const auto& offsets : panels) {
    panels_.push_back({codes_.data() + places[offsets],
                       static_cast<Index>(offsets.size()), steps});
  }
  FillTable(layer, kernels.lanes);
}

// Filters share their rows, so a sign goes into the multiplier and the bias.
void Int8Weights::FillTable(const Int8Layer& layer, Index lanes) {
  for (Index filter = 0; filter < filters_; ++filter) {
    const int sign = layer.signs[filter];
    const double bias_alone =
        sign ? 0 : 1.0 * layer.bias[filter] * layer.multipliers[filter];
    const float offset =
        std::round(std::clamp(bias_alone, -256.0, 256.0)) + layer.output_zero;
    const Index entry =
        filter / group_filters_ * padded_filters_ + filter % group_filters_;
    const Index lane = entry % lanes;
    std::byte* const block = table_.data() + (entry - lane) * kTableEntryBytes;
    Put(block, lane, static_cast<Accumulator>(layer.bias[filter]) * sign);
    Put(block, lanes + lane, layer.multipliers[filter] * sign);
    Put(block, 2 * lanes + lane, offset + kRoundingMagic);
  }
}

}  // namespace fsnet
