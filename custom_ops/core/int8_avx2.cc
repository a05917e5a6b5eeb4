// It multiplies in 16 bits, since AVX2's 8-bit
// product saturates on extreme codes.
#if defined(__x86_64__)
#include <immintrin.h>

#include "core/int8_simd.h"

namespace fsnet {
namespace {

struct Avx2 : Int8Defaults<8> {
  static constexpr int kDepth = 2;
  static constexpr int kTilePixels = 6;
  static constexpr int kTileBlocks = 2;
  using Staged = std::int16_t;

  static FSNET_INLINE Sums LoadRows(const std::byte* codes) {
    return Sums(_mm256_cvtepi8_epi16(LoadAs<__m128i>(codes)));
  }

  static FSNET_INLINE Sums LoadPixel(const std::byte* staged) {
    return LoadAs<Accumulator>(staged) - Sums{};
  }

  static FSNET_INLINE Sums Dot(Sums sums, Sums rows, Sums pixel) {
    return sums + Sums(_mm256_madd_epi16(__m256i(rows), __m256i(pixel)));
  }

  static FSNET_INLINE Integers Widen(const std::int8_t* codes) {
    return Integers(
        _mm256_cvtepi8_epi32(_mm_set_epi64x(0, LoadAs<std::int64_t>(codes))));
  }

  static FSNET_INLINE Codes Narrow(Integers values) {
    const __m256i low_bytes =
        _mm256_shuffle_epi8(__m256i(values), _mm256_set1_epi32(0x0c080400));
    const __m128i joined =
        _mm_unpacklo_epi32(_mm256_castsi256_si128(low_bytes),
                           _mm256_extracti128_si256(low_bytes, 1));
    return LoadAs<Codes>(&joined);
  }
};

}  // namespace

const Int8Kernels kInt8Avx2 = Int8Simd<Avx2>::Kernels();

}  // namespace fsnet
#endif
