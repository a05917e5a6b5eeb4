// Runs anywhere: the compiler lowers the vectors to what the target has.
#include "core/int8_simd.h"

namespace fsnet {
namespace {

struct Portable : Int8Defaults<4> {
  static constexpr int kDepth = 2;
  static constexpr int kTilePixels = 4;
  static constexpr int kTileBlocks = 2;
  using Staged = std::int16_t;
  using Pairs = VectorOf<std::int16_t, 8>;

  static FSNET_INLINE Pairs LoadRows(const std::byte* codes) {
    return __builtin_convertvector(LoadAs<VectorOf<std::int8_t, 8>>(codes),
                                   Pairs);
  }

  static FSNET_INLINE Pairs LoadPixel(const std::byte* staged) {
    return Pairs(LoadAs<Accumulator>(staged) - Sums{});
  }

  // A product of two codes fits 16 bits, so each lane holds two.
  static FSNET_INLINE Sums Dot(Sums sums, Pairs rows, Pairs pixel) {
    const Sums products = Sums(rows * pixel);
    return sums +
           Sums((Integers(products << 16) >> 16) + (Integers(products) >> 16));
  }
};

}  // namespace

const Int8Kernels kInt8Portable = Int8Simd<Portable>::Kernels();

}  // namespace fsnet
