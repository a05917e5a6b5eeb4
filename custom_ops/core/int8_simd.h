// The int8 kernels, written once for all instruction sets.
//
// `Isa` gives kLanes, kDepth, the register tile kTilePixels x kTileBlocks, the
// type Staged of an input code and its kStagedOffset, and:
//   LoadRows(codes)          kLanes x kDepth weights
//   LoadPixel(staged)        kDepth inputs, for every lane
//   Dot(sums, rows, pixel)   adds each lane's dot product, exactly
//   Widen(codes)             kLanes codes as int32
//   Narrow(values)           each lane's low byte
#ifndef FSNET_CORE_INT8_SIMD_H_
#define FSNET_CORE_INT8_SIMD_H_

#include "core/int8_kernels.h"
#include "core/simd.h"
#include "core/simd_records.h"

namespace fsnet {
namespace {

template <typename Isa>
class Int8Simd {
 public:
  static constexpr Int8Kernels Kernels() {
    return {kLanes,
            kDepth,
            Isa::kTileBlocks,
            sizeof(Staged),
            Isa::kStagedOffset,
            Stage,
            Multiply,
            Sum,
            MultiplyToCodes,
            Add,
            Rescale};
  }

 private:
  static constexpr int kLanes = Isa::kLanes;
  static constexpr int kDepth = Isa::kDepth;
  using Staged = typename Isa::Staged;
  using Sums = VectorOf<Accumulator, kLanes>;
  using Integers = VectorOf<std::int32_t, kLanes>;
  using Floats = VectorOf<float, kLanes>;

  template <int kCodes>
  static FSNET_INLINE void StageChunk(const std::int8_t* from, std::byte* to) {
    const auto codes = LoadAs<VectorOf<std::int8_t, kCodes>>(from);
    const auto staged =
        __builtin_convertvector(codes, VectorOf<Staged, kCodes>);
    Store(to, staged + static_cast<Staged>(Isa::kStagedOffset));
  }

  // In the widest chunks that fit. The last overlaps the one before it.
  template <int kCodes>
  static FSNET_INLINE void StageInChunks(const StagedRuns& runs) {
    if constexpr (kCodes > 1) {
      if (runs.codes < kCodes) return StageInChunks<kCodes / 2>(runs);
    }
    const Index last = runs.codes - kCodes;
    for (Index run = 0; run < runs.count; ++run) {
      const std::int8_t* const from = runs.from + run * runs.from_step;
      std::byte* const to = runs.to + run * runs.to_step;
      for (Index i = 0; i < last; i += kCodes) {
        StageChunk<kCodes>(from + i, to + i * sizeof(Staged));
      }
      StageChunk<kCodes>(from + last, to + last * sizeof(Staged));
    }
  }

  static void Stage(const StagedRuns& runs) {
    const StagedRuns own = runs;  // The stores could change the caller's.
    if (own.codes) StageInChunks<sizeof(Sums) / sizeof(Staged)>(own);
  }

  static constexpr Index kStepBytes = kDepth * sizeof(Staged);

  // The sums of a few pixels with a panel's rows, held in registers.
  template <int kPixels, int kBlocks>
  struct Tile {
    Sums sums[kPixels][kBlocks];
    const std::byte* weights;

    FSNET_INLINE explicit Tile(const Int8Panel& panel)
        : weights(panel.data + kBlocks * sizeof(Sums)) {
      FSNET_UNROLL
      for (int b = 0; b < kBlocks; ++b) {
        const Sums start = LoadAs<Sums>(panel.data + b * sizeof(Sums));
        FSNET_UNROLL
        for (int p = 0; p < kPixels; ++p) sums[p][b] = start;
      }
    }

    // Pixel p's codes start at pixel(p) + offset.
    template <typename Pixel>
    FSNET_INLINE void AddSegment(Index offset, Index steps,
                                 const Pixel& pixel) {
      const Index end = offset + steps * kStepBytes;
      do {
        decltype(Isa::LoadRows(weights)) rows[kBlocks];
        FSNET_UNROLL
        for (int b = 0; b < kBlocks; ++b)
          rows[b] = Isa::LoadRows(weights + b * kLanes * kDepth);
        weights += kBlocks * kLanes * kDepth;
        FSNET_UNROLL
        for (int p = 0; p < kPixels; ++p) {
          const auto inputs = Isa::LoadPixel(pixel(p) + offset);
          FSNET_UNROLL
          for (int b = 0; b < kBlocks; ++b)
            sums[p][b] = Isa::Dot(sums[p][b], rows[b], inputs);
        }
        offset += kStepBytes;
        asm(""
            : "+r"(offset));  // Or GCC gives each pixel a counter, and spills.
      } while (offset != end);
      FSNET_UNROLL
      for (int p = 0; p < kPixels; ++p) {
        FSNET_UNROLL
        for (int b = 0; b < kBlocks; ++b) Isa::Settle(sums[p][b]);
      }
    }
  };

  // Calls work(tile, first_pixel) with a fresh tile for each few pixels. Each
  // width is a function of its own, with its own copies, to get the registers.
  template <typename Work>
  static FSNET_INLINE void ForEachTileOf(const Int8Panel panel, Index count,
                                         const Work work) {
    WithConstant<Isa::kTileBlocks>(
        panel.block_count, [=](auto blocks) __attribute__((noinline)) {
          const Int8Panel own_panel = panel;
          const Work own_work = work;
          ForEachTile<Isa::kTilePixels>(
              0, count, [&](auto size, Index first) FSNET_INLINE_LAMBDA {
                Tile<decltype(size)::value, decltype(blocks)::value> tile(
                    own_panel);
                own_work(tile, first);
              });
        });
  }

  static void Multiply(const Int8Panel& panel, const RowBlock* blocks,
                       const std::byte* pixels, Accumulator* const* records,
                       Index count) {
    const Index steps = panel.steps, pixel_bytes = steps * kStepBytes;
    ForEachTileOf(panel, count,
                  [=](auto& tile, Index first) FSNET_INLINE_LAMBDA {
                    tile.AddSegment(0, steps, [&](int p) {
                      return pixels + (first + p) * pixel_bytes;
                    });
                    StoreProducts(tile.sums, blocks, records + first);
                  });
  }

  // Positive floats order as their bits do, and negative ones lie below them
  // all, so the clamp can compare integers.
  class Clamp {
   public:
    explicit Clamp(CodeRange range)
        : lowest_(Integers(kRoundingMagic + range.lowest - Floats{})),
          highest_(Integers(kRoundingMagic + range.highest - Floats{})) {}

    FSNET_INLINE void StoreCodes(std::int8_t* to, Floats rounded,
                                 Index count) const {
      Integers bits = Integers(rounded);
      bits = bits < lowest_ ? lowest_ : bits;
      bits = bits > highest_ ? highest_ : bits;
      if (__builtin_expect(count >= kLanes, 1)) {
        Store(to, Isa::Narrow(bits));
      } else {
        Isa::StoreFirst(to, Isa::Narrow(bits), count);
      }
    }

   private:
    Integers lowest_, highest_;
  };

  struct Rescaling {
    Sums bias;
    Floats multiplier, offset;

    static FSNET_INLINE Rescaling At(const std::byte* table, Index filter) {
      const std::byte* const entry =
          table + filter * (sizeof(Rescaling) / kLanes);
      return {LoadAs<Sums>(entry), LoadAs<Floats>(entry + sizeof(Sums)),
              LoadAs<Floats>(entry + 2 * sizeof(Sums))};
    }

    FSNET_INLINE Floats operator()(Sums sums) const {
      return __builtin_convertvector(Integers(sums + bias), Floats) *
                 multiplier +
             offset;
    }
  };

  static void Sum(const TapLine<Accumulator>& line, const Int8Output& output) {
    TapSums<Accumulator, kLanes>::Run(
        line, [output, clamp = Clamp(output.range), filters = line.filters](
                  auto whole, Index pixel, Index filter,
                  Sums total) FSNET_INLINE_LAMBDA {
          clamp.StoreCodes(output.first + pixel * output.pixel_step + filter,
                           Rescaling::At(output.table, filter)(total),
                           decltype(whole)::value ? kLanes : filters - filter);
        });
  }

  template <int kPixels, int kBlocks>
  static FSNET_INLINE void StoreTile(const Sums (&sums)[kPixels][kBlocks],
                                     Index first, Index filters,
                                     const Int8Output& output) {
    const Clamp clamp(output.range);
    FSNET_UNROLL
    for (int b = 0; b < kBlocks; ++b) {
      const Rescaling rescale = Rescaling::At(output.table, b * kLanes);
      const Index count = b + 1 < kBlocks ? kLanes : filters - b * kLanes;
      std::int8_t* to = output.first + first * output.pixel_step + b * kLanes;
      FSNET_UNROLL
      for (int p = 0; p < kPixels; ++p) {
        clamp.StoreCodes(to + p * output.pixel_step, rescale(sums[p][b]),
                         count);
      }
    }
  }

  static void MultiplyToCodes(const Int8Panel& panel,
                              const Int8Patches& patches, Index filters,
                              const Int8Output& output) {
    ForEachTileOf(
        panel, patches.pixels,
        [steps = panel.steps, patches, filters, output](auto& tile, Index first)
            FSNET_INLINE_LAMBDA {
              constexpr int kPixels = sizeof tile.sums / sizeof tile.sums[0];
              const std::byte* pixels[kPixels];
              FSNET_UNROLL
              for (int p = 0; p < kPixels; ++p)
                pixels[p] = patches.first + patches.pixel_offsets[first + p];
              Index segment = 0;
              do {
                tile.AddSegment(patches.segment_offsets[segment], steps,
                                [&](int p) { return pixels[p]; });
              } while (++segment < patches.segments);
              StoreTile(tile.sums, first, filters, output);
            });
  }

  // Stores exact(i, load) rounded, for each vector. load(codes) reads the
  // vector at i.
  template <typename Exact>
  static FSNET_INLINE void MapCodes(CodeRange range, std::int8_t* to,
                                    Index count, const Exact exact) {
    const Clamp clamp(range);
    Index i = 0;
    const auto load = [&](const std::int8_t* codes) {
      return __builtin_convertvector(Isa::Widen(codes + i), Floats);
    };
    for (; i + kLanes <= count; i += kLanes)
      clamp.StoreCodes(to + i, exact(i, load) + kRoundingMagic, kLanes);
    if (i == count) return;
    const auto load_rest = [&](const std::int8_t* codes) {
      std::int8_t rest[kLanes] = {};
      __builtin_memcpy(rest, codes + i, count - i);
      return __builtin_convertvector(Isa::Widen(rest), Floats);
    };
    clamp.StoreCodes(to + i, exact(i, load_rest) + kRoundingMagic, count - i);
  }

  static void Add(const Int8Addition& addition, const std::int8_t* a,
                  const std::int8_t* b, std::int8_t* sums, Index count) {
    MapCodes(addition.range, sums, count,
             [addition, a, b](Index, const auto& load) FSNET_INLINE_LAMBDA {
               return addition.offset + load(a) * addition.a_multiplier +
                      load(b) * addition.b_multiplier;
             });
  }

  static void Rescale(const float* multipliers, const float* offsets,
                      CodeRange range, const std::int8_t* from, std::int8_t* to,
                      Index count) {
    MapCodes(range, to, count,
             [=](Index i, const auto& load) FSNET_INLINE_LAMBDA {
               return load(from) * LoadAs<Floats>(multipliers + i) +
                      LoadAs<Floats>(offsets + i);
             });
  }
};

// What an instruction set may leave to the compiler.
template <int kLaneCount>
struct Int8Defaults {
  static constexpr int kLanes = kLaneCount;
  static constexpr int kStagedOffset = 0;
  using Sums = VectorOf<Accumulator, kLanes>;
  using Integers = VectorOf<std::int32_t, kLanes>;
  using Shorts = VectorOf<std::int16_t, kLanes>;
  using Codes = VectorOf<std::int8_t, kLanes>;

  // Called on each sum as the loop over the channels ends.
  static FSNET_INLINE void Settle(Sums&) {}

  // Compilers do each halving or doubling well, but not both at once.
  static FSNET_INLINE Integers Widen(const std::int8_t* codes) {
    return __builtin_convertvector(
        __builtin_convertvector(LoadAs<Codes>(codes), Shorts), Integers);
  }

  static FSNET_INLINE Codes Narrow(Integers values) {
    return __builtin_convertvector(__builtin_convertvector(values, Shorts),
                                   Codes);
  }

  static FSNET_INLINE void StoreFirst(std::int8_t* to, Codes codes,
                                      Index count) {
    _Pragma("GCC unroll 1") for (Index i = 0; i < count; ++i) to[i] = codes[i];
  }
};

}  // namespace
}  // namespace fsnet

#endif  // FSNET_CORE_INT8_SIMD_H_
