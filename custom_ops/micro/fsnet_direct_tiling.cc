// Tries the tilings of the plain convolution that fit the scratch memory.
#include "fsnet_direct.h"
#include "fsnet_loops.h"

namespace fsnet {
namespace micro {
namespace {

constexpr int kMostPixels = 32, kMostFilters = 1024;

// To find a part of one filter, and to copy it if the loops can't read it.
int FetchCost(const Layer& layer, int depth) {
  const int finding = layer.starts || layer.steps ? kCallCost : 0;
  if (layer.steps) {
    return finding + StageCost(depth) + 8 * CeilDiv(depth, layer.channels);
  }
  const bool has_odd_starts = layer.starts || layer.filter_stride % 2;
  return finding + (layer.bits == 4 && has_odd_starts) * StageCost(depth) / 2;
}

int64_t Cost(const Layer& layer, const Tiling& tiling) {
  const int filters = layer.group_filters(), depth = tiling.depth;
  const int64_t parts = CeilDiv(layer.filter_size(), depth);
  const int64_t blocks = CeilDiv(filters, tiling.filters);
  const int64_t calls =
      parts > 1 ? 3 * parts * CeilDiv(tiling.filters, kAddedFilters) : 3;
  const int64_t tile =
      filters * (parts * FetchCost(layer, depth) + kCosts.filter) +
      (blocks * calls + 2) * kCallCost;
  const int64_t quad =
      filters * (parts * RowCost(depth) + (parts - 1) * 3 * kCosts.add);
  const int64_t patch =
      (parts > 1 ? blocks : 1) *
      (parts * (2 * StageCost(depth) + 2 * kCallCost) + 20 * layer.y.kernel);
  const int pixels = layer.output_pixels();
  return tile * CeilDiv(pixels, tiling.columns) / layer.batch +
         (quad / kQuad + patch) * (pixels / layer.batch);
}

// Sets the most filters that fit, in blocks of equal size. A multiple of 4
// keeps Add within the sums.
bool FitFilters(const Layer& layer, Tiling& tiling) {
  const int filters = layer.group_filters();
  const int room =
      layer.scratch_bytes -
      tiling.depth * (tiling.staged * int{sizeof(Staged)} + kBufferRows);
  int fitting = room / (4 * tiling.columns);
  if (tiling.depth < layer.filter_size()) {
    fitting = Max(fitting - kAddedFilters, fitting / 2);
  }
  if (fitting < 4) return false;
  const int blocks = CeilDiv(filters, Min(fitting, kMostFilters) / 4 * 4);
  tiling.filters = RoundUp(CeilDiv(filters, blocks), 4);
  return true;
}

}  // namespace

[[gnu::cold]] int64_t ChooseDirect(const Layer& layer, Tiling& tiling) {
  const int size = layer.filter_size(), pixels = layer.output_pixels();
  int64_t cost = INT64_MAX;
  Tiling trial = {};
  for (int columns = pixels == 1 ? 1 : kQuad;
       columns <= Min(RoundUp(pixels, kQuad), kMostPixels); columns += kQuad) {
    trial.columns = columns;
    trial.staged = RoundUp(columns, kQuad);
    // Patches are staged in ever more parts, until all filters' sums fit.
    for (int parts = CeilDiv(size, GreatestDepth(layer.bits));;
         parts += 1 + parts / 8) {
      trial.depth = PadDepth(CeilDiv(size, parts));
      if (FitFilters(layer, trial)) {
        const int64_t trial_cost = Cost(layer, trial);
        if (trial_cost < cost) cost = trial_cost, tiling = trial;
        if (trial.filters >= layer.group_filters()) break;
      }
      if (trial.depth == kDepthStep) break;
    }
  }
  return cost;
}

}  // namespace micro
}  // namespace fsnet
