#include "core/int8_conv.h"

#include <algorithm>

#include "core/int8_expanded.h"
#include "core/int8_fcfs.h"
#include "core/plan.h"

namespace fsnet {
namespace {

// Costs are in steps of one vector's dot product.
constexpr double kStoredBlockCost = 2;
constexpr double kStagedPixelCost = 5;
constexpr double kStaircaseTapCost = 1.2;
constexpr double kTapCost = 2.2;
// Expanding also costs memory, so it has to win by a margin.
constexpr double kExpandedHandicap = 1.1;
// Less work than this is not worth handing to a second thread.
constexpr double kCostPerThread = 3'000;

}  // namespace

std::unique_ptr<Int8Conv> MakeInt8Conv(const ConvShape& shape,
                                       const Int8Layer& layer,
                                       const Int8Kernels& kernels,
                                       Index max_threads, Int8Method method) {
  Plan plan = MakePlan(shape, kernels.lanes);
  const Index channels = shape.group_channels();
  const double filter_blocks = CeilDiv(shape.group_filters(), kernels.lanes);
  const double tap_cost =
      plan.staircase == Staircase::kNo ? kTapCost : kStaircaseTapCost;
  const double fcfs = plan.blocks.size() * (CeilDiv(channels, kernels.depth) +
                                            kStoredBlockCost) +
                      plan.taps.size() * filter_blocks * tap_cost +
                      plan.grids.size() * kStagedPixelCost;
  const RowSegments segments = Int8Expanded::SegmentsOf(shape);
  const double expanded =
      filter_blocks * segments.count * CeilDiv(segments.codes, kernels.depth);
  const bool shares_rows = plan.blocks.size() < shape.taps() * filter_blocks;
  if (method == Int8Method::kFastest) {
    method = shares_rows && fcfs < kExpandedHandicap * expanded
                 ? Int8Method::kFcfs
                 : Int8Method::kExpanded;
  }

  const double pixels = shape.batch * shape.y.output() * shape.x.output();
  const double cost = pixels * shape.groups * std::min(fcfs, expanded);
  const Index threads =
      std::clamp<double>(cost / kCostPerThread, 1, max_threads);
  if (method == Int8Method::kFcfs || !Int8Expanded::Suits(shape)) {
    return std::make_unique<Int8Fcfs>(shape, std::move(plan), layer, kernels,
                                      threads);
  }
  return std::make_unique<Int8Expanded>(shape, layer, kernels, threads);
}

}  // namespace fsnet
