// Runs anywhere: the compiler lowers the vectors to what the target has.
#include "core/float_simd.h"

namespace fsnet {
namespace {

struct Portable : FourLanes {
  static constexpr int kTilePixels = 4;
  static constexpr int kTileBlocks = 2;
};

}  // namespace

const FloatKernels kFloatPortable = FloatSimd<Portable>::Kernels();

}  // namespace fsnet
