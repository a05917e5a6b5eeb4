#if defined(__x86_64__)
#include <immintrin.h>

#include "core/int8_simd.h"

namespace fsnet {
namespace {

struct Avx512Vnni : Int8Defaults<16> {
  static constexpr int kDepth = 4;
  static constexpr int kTilePixels = 6;
  static constexpr int kTileBlocks = 4;
  using Staged = std::uint8_t;
  static constexpr int kStagedOffset = 128;

  static FSNET_INLINE Sums LoadRows(const std::byte* codes) {
    return LoadAs<Sums>(codes);
  }

  static FSNET_INLINE Sums LoadPixel(const std::byte* staged) {
    return LoadAs<Accumulator>(staged) - Sums{};
  }

  // With the intrinsic, GCC copies every sum to another register and back.
  static FSNET_INLINE Sums Dot(Sums sums, Sums rows, Sums pixel) {
    asm("vpdpbusd %2, %1, %0" : "+v"(sums) : "v"(pixel), "v"(rows));
    return sums;
  }

  // Without this GCC keeps half of a full tile on the stack.
  static FSNET_INLINE void Settle(Sums& sums) { asm("" : "+v"(sums)); }

  // The masked forms, since GCC warns of the plain ones' undefined operand.
  static FSNET_INLINE Integers Widen(const std::int8_t* codes) {
    return Integers(_mm512_maskz_cvtepi8_epi32(0xffff, LoadAs<__m128i>(codes)));
  }

  static FSNET_INLINE Codes Narrow(Integers values) {
    return Codes(_mm512_maskz_cvtepi32_epi8(0xffff, __m512i(values)));
  }

  static FSNET_INLINE void StoreFirst(std::int8_t* to, Codes codes,
                                      Index count) {
    _mm_mask_storeu_epi8(to, (1u << count) - 1, __m128i(codes));
  }
};

}  // namespace

const Int8Kernels kInt8Avx512Vnni = Int8Simd<Avx512Vnni>::Kernels();

}  // namespace fsnet
#endif
