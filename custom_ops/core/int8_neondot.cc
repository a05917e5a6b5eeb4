#if defined(__aarch64__)
#include <arm_neon.h>

#include "core/int8_simd.h"

namespace fsnet {
namespace {

struct NeonDot : Int8Defaults<4> {
  static constexpr int kDepth = 4;
  static constexpr int kTilePixels = 5;
  static constexpr int kTileBlocks = 4;
  using Staged = std::int8_t;

  static FSNET_INLINE int8x16_t LoadRows(const std::byte* codes) {
    return LoadAs<int8x16_t>(codes);
  }

  static FSNET_INLINE int8x16_t LoadPixel(const std::byte* staged) {
    return int8x16_t(vdupq_n_s32(LoadAs<std::int32_t>(staged)));
  }

  static FSNET_INLINE Sums Dot(Sums sums, int8x16_t rows, int8x16_t pixel) {
    return Sums(vdotq_s32(int32x4_t(sums), rows, pixel));
  }
};

}  // namespace

const Int8Kernels kInt8NeonDot = Int8Simd<NeonDot>::Kernels();

}  // namespace fsnet
#endif
