// For aarch64 processors without the dot product, such as the Cortex-A53.
#if defined(__aarch64__)
#include <arm_neon.h>

#include "core/int8_simd.h"

namespace fsnet {
namespace {

struct Neon : Int8Defaults<4> {
  static constexpr int kDepth = 2;
  static constexpr int kTilePixels = 4;
  static constexpr int kTileBlocks = 4;
  using Staged = std::int8_t;

  static FSNET_INLINE int8x8_t LoadRows(const std::byte* codes) {
    return LoadAs<int8x8_t>(codes);
  }

  static FSNET_INLINE int8x8_t LoadPixel(const std::byte* staged) {
    return int8x8_t(vdup_n_s16(LoadAs<std::int16_t>(staged)));
  }

  static FSNET_INLINE Sums Dot(Sums sums, int8x8_t rows, int8x8_t pixel) {
    return Sums(vpadalq_s16(int32x4_t(sums), vmull_s8(rows, pixel)));
  }
};

}  // namespace

const Int8Kernels kInt8Neon = Int8Simd<Neon>::Kernels();

}  // namespace fsnet
#endif
