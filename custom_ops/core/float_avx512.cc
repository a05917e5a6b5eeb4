#if defined(__x86_64__)
#include <immintrin.h>

#include "core/float_simd.h"

namespace fsnet {
namespace {

struct Avx512 {
  using Vector = float __attribute__((vector_size(64)));
  static constexpr int kLanes = 16;
  static constexpr int kTilePixels = 6;
  static constexpr int kTileBlocks = 4;

  static void StoreFirst(float* to, Vector vector, Index count) {
    _mm512_mask_storeu_ps(to, (1u << count) - 1, vector);
  }
};

}  // namespace

const FloatKernels kFloatAvx512 = FloatSimd<Avx512>::Kernels();

}  // namespace fsnet
#endif
