// The inner loops. One of the three fsnet_loops_*.cc files defines them, and
// the other two compile to nothing. Define FSNET_PORTABLE to force plain C++.
#ifndef FSNET_MICRO_LOOPS_H_
#define FSNET_MICRO_LOOPS_H_

#include <stdint.h>

#include "fsnet_layer.h"

#if defined(FSNET_PORTABLE) || !defined(__GNUC__) || defined(__ARM_BIG_ENDIAN)
#define FSNET_LOOPS_PORTABLE
#elif defined(__ARM_FEATURE_MVE)
#define FSNET_LOOPS_HELIUM
#elif defined(__ARM_FEATURE_SIMD32) && defined(__thumb2__)
#define FSNET_LOOPS_DSP
#else
#define FSNET_LOOPS_PORTABLE
#endif

namespace fsnet {
namespace micro {

// Roughly how many instructions the loops take, for choosing a tiling.
struct Costs {
  int row;       // To start and to store a row's products with four pixels.
  int multiply;  // For 16 channels of those products.
  int pass;      // For a row, each time that other pixels are staged.
  int stage;     // For 16 channels of one pixel.
  int add;       // For one term of four sums.
  int filter;    // To read a filter's rescaling.
};

constexpr int kCallCost = 60;  // To set one of the loops up.

#if defined(FSNET_LOOPS_HELIUM)
constexpr char kLoopsName[] = "helium";
using Staged = int8_t;
constexpr int kDepthStep = 16;
constexpr Costs kCosts = {5, 8, 2, 3, 2, 5};
#elif defined(FSNET_LOOPS_DSP)
constexpr char kLoopsName[] = "dsp";
using Staged = int16_t;
constexpr int kDepthStep = 4;
constexpr Costs kCosts = {10, 53, 0, 20, 5, 30};
#else
constexpr char kLoopsName[] = "portable";
using Staged = int8_t;
constexpr int kDepthStep = 4;
constexpr Costs kCosts = {16, 180, 0, 24, 12, 25};
#endif

// Pixels are staged in quads. A quad holds kDepthStep channels of each of its
// pixels in turn, then their next channels.
constexpr int kQuad = 4;

// The DSP loop multiplies by 4096 times a 4-bit code, which must not overflow.
constexpr int GreatestDepth(int bits) { return bits == 4 ? 496 : 4096; }

constexpr int PadDepth(int depth) { return RoundUp(depth, kDepthStep); }

constexpr int RowCost(int depth) {
  return kCosts.row + depth * kCosts.multiply / 16;
}

constexpr int StageCost(int depth) { return 4 + depth * kCosts.stage / 16; }

// Where a pixel's first channels are staged.
inline Staged* StagedPixel(Staged* staged, unsigned pixel, int padded_depth) {
  return staged + pixel / kQuad * kQuad * padded_depth +
         pixel % kQuad * kDepthStep;
}

// Stages `count` pixels that lie `step` apart as pixel `first` and those after
// it, with zeros from `depth` to PadDepth(depth).
void Stage(const int8_t* pixels, int step, int count, int depth, Staged* staged,
           int first);

// products[r * pitch + p] is to be the dot product of row r and pixel p.
struct Multiplication {
  const Staged* staged;
  int pixels;  // 1, or a multiple of kQuad.
  int depth;   // A multiple of kDepthStep.
  int bits;
  const int8_t* rows;
  int row_bytes;  // From one row to the next, which may lie before it.
  int row_count;
  int32_t* products;
  int pitch;
};
void Multiply(const Multiplication& task);

// Sets `count` sums, rounded up to a multiple of 4, to the sums of 1 to
// kMostTerms arrays. The first may be `sums` itself.
constexpr int kMostTerms = 4;
void Add(const int32_t* const* terms, int term_count, int count, int32_t* sums);

// Sets the first `columns` of row r to values[r].
void FillRows(const int32_t* values, int rows, int columns, int pitch,
              int32_t* to);

// sums[f * pitch + p] belongs to pixel p and filter `first_filter + f`.
struct Sums {
  const int32_t* sums;
  int pitch;
  int pixels;
  int first_filter, filters;
};
// Requantizes them. `output` is the first pixel's first channel.
void Finish(const Layer& layer, const Sums& block, int8_t* output);

// Finish for `count` of the block's filters from `first` on, in plain C++. It
// rounds twice, as tflite-micro's reference kernels do by default.
void FinishSlowly(const Layer& layer, const Sums& block, int first, int count,
                  int8_t* output);

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_LOOPS_H_
