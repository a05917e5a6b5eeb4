// The float32 kernels, written once over the compiler's vector types.
//
// Each instruction set's file compiles this with its own flags. Everything
// here has internal linkage and calls no inline function from elsewhere: the
// linker would keep one copy of that, perhaps the AVX-512 one.
//
// `Isa` gives Vector, kLanes, the register tile kTilePixels x kTileBlocks, and
// StoreFirst(to, vector, count).
#ifndef FSNET_CORE_FLOAT_SIMD_H_
#define FSNET_CORE_FLOAT_SIMD_H_

#include <cstdint>
#include <utility>

#include "core/float_kernels.h"

#define FSNET_UNROLL _Pragma("GCC unroll 32")
#define FSNET_INLINE __attribute__((always_inline)) inline

namespace fsnet {
namespace {

template <typename Isa>
class FloatSimd {
 public:
  static constexpr FloatKernels Kernels() {
    return {kLanes, Isa::kTileBlocks, Pack, Multiply<Isa::kTileBlocks>, Sum};
  }

 private:
  using Vector = typename Isa::Vector;
  static constexpr int kLanes = Isa::kLanes;

  static FSNET_INLINE Vector Load(const float* from) {
    Vector vector;
    __builtin_memcpy(&vector, from, sizeof vector);
    return vector;
  }

  static FSNET_INLINE void Store(float* to, Vector vector) {
    __builtin_memcpy(to, &vector, sizeof vector);
  }

  // Lane i of the result is lane pick(i) of a and b laid end to end.
  template <typename Pick, int... kLane>
  static FSNET_INLINE Vector Shuffle(Vector a, Vector b,
                                     std::integer_sequence<int, kLane...>) {
#ifdef __clang__
    return __builtin_shufflevector(a, b, Pick::Lane(kLane)...);
#else
    using Mask = decltype(a < b);
    return __builtin_shuffle(a, b, Mask{Pick::Lane(kLane)...});
#endif
  }

  template <typename Pick>
  static FSNET_INLINE Vector Shuffle(Vector a, Vector b) {
    return Shuffle<Pick>(a, b, std::make_integer_sequence<int, kLanes>{});
  }

  template <int kHalf>
  struct Zip {
    static constexpr int Lane(int i) {
      return kHalf * kLanes / 2 + i / 2 + i % 2 * kLanes;
    }
  };

  template <int kShift>
  struct Slide {
    static constexpr int Lane(int i) { return i + kShift; }
  };

  static FSNET_INLINE void Transpose(Vector (&square)[kLanes]) {
    constexpr int kRounds = __builtin_ctz(kLanes);
    FSNET_UNROLL
    for (int round = 0; round < kRounds; ++round) {
      Vector zipped[kLanes];
      FSNET_UNROLL
      for (int i = 0; i < kLanes / 2; ++i) {
        zipped[2 * i] = Shuffle<Zip<0>>(square[i], square[i + kLanes / 2]);
        zipped[2 * i + 1] = Shuffle<Zip<1>>(square[i], square[i + kLanes / 2]);
      }
      FSNET_UNROLL
      for (int i = 0; i < kLanes; ++i) square[i] = zipped[i];
    }
  }

  // The next kLanes weights of a row, which may wrap round the summary's end.
  static FSNET_INLINE Vector ReadRow(const SummaryRows& rows, Index& position) {
    if (__builtin_expect(position + kLanes < rows.length, 1)) {
      position += kLanes;
      return Load(rows.summary + position - kLanes);
    }
    float wrapped[kLanes];
    _Pragma("GCC unroll 1") for (float& weight : wrapped) {
      weight = rows.summary[position];
      if (++position == rows.length) position = 0;
    }
    return Load(wrapped);
  }

  static void Pack(const SummaryRows& rows, const Panel& panel) {
    const Index channels = panel.channels;
    const Index step = panel.block_count * kLanes;
    const Index row_step = rows.filter_stride % rows.length;
    for (Index block = 0; block < panel.block_count; ++block) {
      Index positions[kLanes];
      Index start =
          (panel.blocks[block].offset + rows.group_offset) % rows.length;
      for (Index& position : positions) {
        position = start;
        start += row_step;
        if (start >= rows.length) start -= rows.length;
      }
      float* const weights = panel.weights + block * kLanes;
      for (Index channel = 0; channel < channels; channel += kLanes) {
        Vector square[kLanes];
        FSNET_UNROLL
        for (int i = 0; i < kLanes; ++i)
          square[i] = ReadRow(rows, positions[i]);
        Transpose(square);
        FSNET_UNROLL
        for (int i = 0; i < kLanes; ++i) {
          if (channel + i < channels) {
            Store(weights + (channel + i) * step, square[i]);
          }
        }
      }
    }
  }

  template <int kPixels, int kBlocks>
  static FSNET_INLINE void MultiplyTile(const Panel& panel,
                                        const float* const* pixels,
                                        float* const* records) {
    Vector products[kPixels][kBlocks] = {};
    const float* weights = panel.weights;
    const Index channels = panel.channels;
    // Fetches the pixels two tiles on. An integer, since it may point past
    // them.
    auto ahead = reinterpret_cast<std::uintptr_t>(pixels[0]) +
                 2 * kPixels * channels * sizeof(float);
    Index channel = 0;
    do {
      __builtin_prefetch(reinterpret_cast<const void*>(ahead));
      ahead += kPixels * sizeof(float);
      Vector rows[kBlocks];
      FSNET_UNROLL
      for (int b = 0; b < kBlocks; ++b) rows[b] = Load(weights + b * kLanes);
      weights += kBlocks * kLanes;
      FSNET_UNROLL
      for (int p = 0; p < kPixels; ++p) {
        const float value = pixels[p][channel];
        FSNET_UNROLL
        for (int b = 0; b < kBlocks; ++b) products[p][b] += rows[b] * value;
      }
    } while (++channel < channels);

    float* to[kPixels];
    FSNET_UNROLL
    for (int p = 0; p < kPixels; ++p) to[p] = records[p];
    FSNET_UNROLL
    for (int b = 0; b < kBlocks; ++b) {
      const Index column = panel.blocks[b].column;
      const Index repeat = panel.blocks[b].repeat_column;
      FSNET_UNROLL
      for (int p = 0; p < kPixels; ++p) Store(to[p] + column, products[p][b]);
      if (repeat == 0) continue;
      FSNET_UNROLL
      for (int p = 0; p < kPixels; ++p) Store(to[p] + repeat, products[p][b]);
    }
  }

  template <int kPixels, int kBlocks>
  static void MultiplyPixels(const Panel& panel, const float* const* pixels,
                             float* const* records, Index count) {
    // A last tile of one or two pixels would wait on its loads, so the last
    // full tile shares its pixels with it.
    const Index rest = count % kPixels;
    const bool share = kPixels > 3 && count > kPixels && rest && rest < 3;
    const Index tiled = count - rest - (share ? kPixels : 0);
    for (Index i = 0; i < tiled; i += kPixels) {
      MultiplyTile<kPixels, kBlocks>(panel, pixels + i, records + i);
    }
    if constexpr (kPixels > 1) {
      if (tiled == count) return;
      MultiplyPixels<kPixels - 1, kBlocks>(panel, pixels + tiled,
                                           records + tiled, count - tiled);
    }
  }

  template <int kBlocks>
  static void Multiply(const Panel& panel, const float* const* pixels,
                       float* const* records, Index count) {
    if constexpr (kBlocks > 1) {
      if (panel.block_count < kBlocks) {
        return Multiply<kBlocks - 1>(panel, pixels, records, count);
      }
    }
    MultiplyPixels<Isa::kTilePixels, kBlocks>(panel, pixels, records, count);
  }

  // Adds the bias, applies ReLU and stores the filters from `filter` on.
  template <bool kWholeVectors>
  static FSNET_INLINE void Finish(const OutputLine& line, Index pixel,
                                  Index filter, Vector total) {
    const Vector lowest = line.lowest - Vector{};
    total += Load(line.bias + filter);
    total = lowest > total ? lowest : total;  // Keeps a NaN.
    float* const to = line.output + pixel * line.pixel_step + filter;
    if (kWholeVectors || filter + kLanes <= line.filters) {
      Store(to, total);
    } else {
      Isa::StoreFirst(to, total, line.filters - filter);
    }
  }

  static void SumAnyTaps(const OutputLine line) {
    for (Index pixel = 0; pixel < line.pixels; ++pixel) {
      for (Index filter = 0; filter < line.filters; filter += kLanes) {
        const Index offset = pixel * line.record + filter;
        const auto tap = [&](Index t) { return Load(line.taps[t] + offset); };
        Vector total{};
        Index t = 0;
        for (; t + 3 <= line.tap_count; t += 3) {
          total += tap(t) + tap(t + 1) + tap(t + 2);
        }
        for (; t < line.tap_count; ++t) total += tap(t);
        Finish<false>(line, pixel, filter, total);
      }
    }
  }

  // The taps of shift 1 to 4, those of one shift added up.
  struct Steps {
    Vector one, two, three, four;
  };

  template <bool kClosed>
  static void SumStaircase(const OutputLine line) {
    const float* taps[kStaircaseTaps];
    FSNET_UNROLL
    for (int t = 0; t < kStaircaseTaps; ++t) taps[t] = line.taps[t];
    const auto pair = [&](int t, Index at) {
      return Load(taps[t] + at) + Load(taps[t + 1] + at);
    };
    const auto steps = [&](Index at) {
      return Steps{pair(2, at), pair(4, at), pair(6, at), Load(taps[8] + at)};
    };
    const auto finish = [&](Index pixel, Index filter, const Steps& here,
                            const Steps& next) {
      const Vector low = Shuffle<Slide<1>>(here.one, next.one) +
                         Shuffle<Slide<2>>(here.two, next.two);
      const Vector high = Shuffle<Slide<3>>(here.three, next.three) +
                          Shuffle<Slide<4>>(here.four, next.four);
      Finish<kClosed>(line, pixel, filter,
                      pair(0, pixel * line.record + filter) + low + high);
    };
    if (kClosed && line.filters == kLanes) {
      for (Index pixel = 0; pixel < line.pixels; ++pixel) {
        const Steps only = steps(pixel * line.record);
        finish(pixel, 0, only, only);
      }
      return;
    }
    const Index end = kClosed ? line.filters - kLanes : line.filters;
    for (Index pixel = 0; pixel < line.pixels; ++pixel) {
      const Steps first = steps(pixel * line.record);
      Steps here = first;
      for (Index filter = 0; filter < end; filter += kLanes) {
        const Steps next = steps(pixel * line.record + filter + kLanes);
        finish(pixel, filter, here, next);
        here = next;
      }
      if (kClosed) finish(pixel, end, here, first);
    }
  }

  static void Sum(const OutputLine& line) {
    switch (line.staircase) {
      case Staircase::kNo:
        return SumAnyTaps(line);
      case Staircase::kOpen:
        return SumStaircase<false>(line);
      case Staircase::kClosed:
        return SumStaircase<true>(line);
    }
  }
};

// Four lanes, for instruction sets without a masked store.
struct FourLanes {
  using Vector = float __attribute__((vector_size(16)));
  static constexpr int kLanes = 4;

  static void StoreFirst(float* to, Vector vector, Index count) {
    to[0] = vector[0];
    if (count > 1) to[1] = vector[1];
    if (count > 2) to[2] = vector[2];
  }
};

}  // namespace
}  // namespace fsnet

#endif  // FSNET_CORE_FLOAT_SIMD_H_
