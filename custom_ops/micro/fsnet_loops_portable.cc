// The inner loops in plain C++.
#include "fsnet_loops.h"

#ifdef FSNET_LOOPS_PORTABLE

#include <string.h>

namespace fsnet {
namespace micro {
namespace {

template <int kBits>
int Code(const int8_t* row, int index) {
  if (kBits == 8) return row[index];
  return index % 2 ? row[index / 2] >> 4 : ((row[index / 2] & 15) ^ 8) - 8;
}

// Sums are unsigned, so that they wrap as the other loops' do.
template <int kBits, int kPixels>
void MultiplyRow(const int8_t* row, const Staged* staged, int depth,
                 int32_t* products) {
  uint32_t sums[kPixels] = {};
  for (const Staged* end = staged + kQuad * depth; staged != end;
       staged += kQuad * kDepthStep, row += kDepthStep * kBits / 8) {
    const int a = Code<kBits>(row, 0), b = Code<kBits>(row, 1);
    const int c = Code<kBits>(row, 2), d = Code<kBits>(row, 3);
#pragma GCC unroll 4
    for (int p = 0; p < kPixels; ++p) {
      const Staged* x = staged + p * kDepthStep;
      sums[p] += a * x[0] + b * x[1] + c * x[2] + d * x[3];
    }
  }
#pragma GCC unroll 4
  for (int p = 0; p < kPixels; ++p) products[p] = sums[p];
}

template <int kBits, int kPixels>
void MultiplyAll(const Multiplication task) {
  for (int r = 0; r < task.row_count; ++r) {
    for (int p = 0; p < task.pixels; p += kPixels) {
      MultiplyRow<kBits, kPixels>(task.rows + r * task.row_bytes,
                                  task.staged + p * task.depth, task.depth,
                                  task.products + r * task.pitch + p);
    }
  }
}

template <int kTerms>
void AddTerms(const int32_t* const* terms, int count, int32_t* sums) {
  for (int i = 0; i < count; ++i) {
    uint32_t sum = 0;
#pragma GCC unroll 4
    for (int t = 0; t < kTerms; ++t) sum += terms[t][i];
    sums[i] = sum;
  }
}

}  // namespace

void Stage(const int8_t* pixels, int step, int count, int depth, Staged* staged,
           int first) {
  const int padded = PadDepth(depth);
  for (int p = 0; p < count; ++p) {
    const int8_t* from = pixels + p * step;
    Staged* to = StagedPixel(staged, first + p, padded);
    int c = 0;
    for (; c + kDepthStep <= depth; c += kDepthStep) {
      memcpy(to + c * kQuad, from + c, kDepthStep);
    }
    for (int i = 0; c + i < padded; ++i) {
      to[c * kQuad + i] = c + i < depth ? from[c + i] : 0;
    }
  }
}

void Multiply(const Multiplication& task) {
  if (task.pixels == 1) {
    task.bits == 8 ? MultiplyAll<8, 1>(task) : MultiplyAll<4, 1>(task);
  } else {
    task.bits == 8 ? MultiplyAll<8, kQuad>(task) : MultiplyAll<4, kQuad>(task);
  }
}

void Add(const int32_t* const* terms, int term_count, int count,
         int32_t* sums) {
  static constexpr decltype(&AddTerms<1>) kLoops[kMostTerms] = {
      AddTerms<1>, AddTerms<2>, AddTerms<3>, AddTerms<4>};
  kLoops[term_count - 1](terms, RoundUp(count, 4), sums);
}

void FillRows(const int32_t* values, int rows, int columns, int pitch,
              int32_t* to) {
  for (int r = 0; r < rows; ++r) {
    for (int c = 0; c < columns; ++c) to[r * pitch + c] = values[r];
  }
}

void Finish(const Layer& layer, const Sums& block, int8_t* output) {
  FinishSlowly(layer, block, 0, block.filters, output);
}

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_LOOPS_PORTABLE
