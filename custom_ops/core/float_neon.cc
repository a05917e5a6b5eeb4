// NEON is part of aarch64, so this needs no flag. Its 32 registers hold a
// larger tile than the portable kernels assume.
#if defined(__aarch64__)
#include "core/float_simd.h"

namespace fsnet {
namespace {

struct Neon : FourLanes {
  static constexpr int kTilePixels = 5;
  static constexpr int kTileBlocks = 4;
};

}  // namespace

const FloatKernels kFloatNeon = FloatSimd<Neon>::Kernels();

}  // namespace fsnet
#endif
