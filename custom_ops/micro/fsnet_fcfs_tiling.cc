// Tries the tilings of FCFS that fit the scratch memory.
#include "fsnet_fcfs.h"
#include "fsnet_fcfs_memory.h"
#include "fsnet_loops.h"

namespace fsnet {
namespace micro {
namespace {

// With these limits, no size overflows.
constexpr int kMostColumns = 128, kMostFilters = 1024, kGreatestReach = 255;

// Instructions for one group of one image, roughly, without requantizing.
int64_t Cost(const Layer& layer, const Strips& strips, const Tiling& tiling) {
  const Axis &y = layer.y, &x = layer.x;
  const int filters = layer.group_filters();
  const int64_t blocks = CeilDiv(filters, tiling.filters);
  int64_t rows = 0;
  int grids = 0;
  for (int i = 0; i < strips.count; ++i) {
    const Strip& strip = strips.strips[i];
    rows += filters + blocks * strip.MoreRows(layer, tiling.filters);
    grids += strip.in_grid == 1;
  }
  // Rows that are filled up to whole steps may cross the summary's end.
  const int copied =
      strips.count *
      Min((tiling.depth - layer.channels) / layer.filter_stride, filters);
  const int64_t quad = rows * RowCost(tiling.depth) +
                       blocks * grids * kQuad * StageCost(tiling.depth);
  const auto cost_of = [&](int outputs) {
    const int columns = outputs + x.halo();
    const int pixels = Min(columns, x.grid_size());
    const int parts = CeilDiv(pixels, tiling.staged);
    const int64_t input_line =
        quad * CeilDiv(pixels, kQuad) +
        parts * (rows * kCosts.pass + 2 * copied * kCallCost +
                 blocks * (strips.count + grids) * kCallCost);
    const int terms = CeilDiv(columns * (layer.taps() + y.kernel), 4);
    const int64_t output_line =
        int64_t{filters} * (terms * kCosts.add + kCosts.filter) +
        blocks * (y.kernel + 2) * kCallCost;
    return input_line * Min(y.output + y.halo(), y.grid_size()) +
           output_line * y.output;
  };
  const int rest = x.output % tiling.columns;
  const int64_t padding = quad / 2;
  return x.output / tiling.columns * cost_of(tiling.columns) +
         (rest ? cost_of(rest) : 0) + padding;
}

// Sets the most filters that fit, in blocks of equal size.
bool FitFilters(const Layer& layer, const Strips& strips, Tiling& tiling) {
  FcfsMemory memory;
  int fitting = 0;
  for (int bit = kMostFilters / 2; bit; bit /= 2) {
    tiling.filters = fitting + bit;
    memory.Arrange(layer, strips, tiling, tiling.columns);
    if (memory.size <= Min(layer.scratch_bytes / 4, kMostWords)) fitting += bit;
  }
  if (!fitting) return false;
  const int filters = layer.group_filters();
  tiling.filters = CeilDiv(filters, CeilDiv(filters, fitting));
  return true;
}

}  // namespace

[[gnu::cold]] void ImproveByFcfs(const Layer& layer, int64_t cost,
                                 Tiling& tiling) {
  Strips strips;
  if (layer.channels > GreatestDepth(layer.bits) ||
      layer.y.reach() > kGreatestReach || layer.x.reach() > kGreatestReach ||
      !FindStrips(layer, strips)) {
    return;
  }
  Tiling trial = {true, 0, 0, 0, 0};
  trial.depth = PadDepth(layer.channels);
  const int halo = layer.x.halo();
  // Columns that fill whole quads together with their halo, or a whole line.
  for (int columns = kQuad - halo % kQuad;
       columns <= kMostColumns && trial.columns < layer.x.output;
       columns += kQuad) {
    trial.columns = Min(columns, layer.x.output);
    const int quads =
        CeilDiv(Min(trial.columns + halo, layer.x.grid_size()), kQuad);
    // The line is staged whole, or in halves, quarters and so on.
    for (int parts = 1; parts < 2 * quads; parts *= 2) {
      trial.staged = CeilDiv(quads, parts) * kQuad;
      if (!FitFilters(layer, strips, trial)) continue;
      const int64_t trial_cost = Cost(layer, strips, trial);
      if (trial_cost < cost) cost = trial_cost, tiling = trial;
    }
  }
}

}  // namespace micro
}  // namespace fsnet
