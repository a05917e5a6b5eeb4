// Walks a region band by band: multiplies the pixels that enter the ring, then
// sums the taps of the outputs that are complete. It does no arithmetic itself,
// so it serves any element type.
#ifndef FSNET_CORE_SWEEP_H_
#define FSNET_CORE_SWEEP_H_

#include <algorithm>
#include <cstddef>

#include "core/aligned_bytes.h"
#include "core/plan.h"
#include "core/shape.h"
#include "core/tiling.h"

namespace fsnet {

// Which entries of the list of a band's input pixels are filled in.
enum class Listed { kEveryPixel, kLineStarts };

template <typename Input, typename Product, Listed kListed>
class Sweep {
 public:
  static Index ScratchBytes(const Plan& plan, const Tiling& tiling) {
    const Index pointers = 2 * tiling.ring_pixels() + plan.taps.size();
    return RingBytes(plan, tiling) +
           RoundUp(pointers * sizeof(void*), kCacheLine);
  }

  Sweep(const ConvShape& shape, const Plan& plan, const Tiling& tiling,
        std::byte* scratch)
      : shape_(shape),
        plan_(plan),
        tiling_(tiling),
        height_(shape.y.output()),
        width_(shape.x.output()),
        filters_(shape.group_filters()),
        line_size_(tiling.ring_columns * plan.record),
        zero_line_(reinterpret_cast<Product*>(scratch)),
        ring_(zero_line_ + line_size_),
        pixels_(
            reinterpret_cast<const Input**>(scratch + RingBytes(plan, tiling))),
        records_(reinterpret_cast<Product**>(
            const_cast<Input**>(pixels_ + tiling.ring_pixels()))),
        taps_(const_cast<const Product**>(records_ + tiling.ring_pixels())) {}

  // Calls multiply(grid, pixels, records, pixel_count, pixels_in_a_line) to
  // fill records, and sum(tap_line, first_output_pixel) for each line of
  // outputs.
  template <typename Multiply, typename Sum>
  void Run(const Input* input, const Region& region, Multiply multiply,
           Sum sum) {
    ZeroPadding(region.columns);
    for (Index image = region.images.begin; image < region.images.end;
         image += tiling_.band_images) {
      const Range images{
          image, std::min(image + tiling_.band_images, region.images.end)};
      for (Index line = region.lines.begin; line < region.lines.end;
           line += tiling_.band_lines) {
        const Range lines{
            line, std::min(line + tiling_.band_lines, region.lines.end)};
        const Region band{images, lines, region.columns};
        MultiplyBand(input, band, line == region.lines.begin, multiply);
        SumBand(band, sum);
      }
    }
  }

 private:
  // The slack is for the last vector of a sum, whose unused lanes may lie
  // past the last record.
  static Index RingBytes(const Plan& plan, const Tiling& tiling) {
    const Index pixels =
        tiling.ring_columns + plan.grids.size() * tiling.ring_pixels();
    const Index products = pixels * plan.record;
    return RoundUp(products * sizeof(Product), kCacheLine) + kCacheLine;
  }

  template <typename T>
  static void List(T* first, Index step, Index count, T** list) {
    for (Index i = 0; i < count; ++i) list[i] = first + i * step;
  }

  Product* RingLine(Index grid, Index band_image, Index slot) const {
    const Index image = grid * tiling_.band_images + band_image;
    return ring_ + (image * tiling_.ring_lines + slot) * line_size_;
  }

  // Lines and columns outside the image are zeros, so sums have no edge case.
  void ZeroPadding(const Range& columns) {
    const Index left = columns.begin + plan_.dx.first;
    const Index lines = tiling_.band_images * tiling_.ring_lines;
    const auto ring_offset = [&](Index x) {
      return std::clamp<Index>(x - left, 0, tiling_.ring_columns) *
             plan_.record;
    };
    std::fill(zero_line_, ring_, Product{});
    Product* line = ring_;
    for (const Grid& grid : plan_.grids) {
      for (Index i = 0; i < lines; ++i, line += line_size_) {
        std::fill(line, line + ring_offset(0), Product{});
        std::fill(line + ring_offset(grid.width), line + line_size_, Product{});
      }
    }
  }

  template <typename Multiply>
  void MultiplyBand(const Input* input, const Region& band, bool ring_is_empty,
                    Multiply& multiply) {
    const Index pixel_step = shape_.x.stride * shape_.channels;
    const Index record = plan_.record;
    for (std::size_t g = 0; g < plan_.grids.size(); ++g) {
      const Grid& grid = plan_.grids[g];
      const Index top = std::max<Index>(
          band.lines.begin + (ring_is_empty ? grid.dy.first : grid.dy.last), 0);
      const Index bottom = std::min(band.lines.end + grid.dy.last, grid.height);
      const Index left = std::max<Index>(band.columns.begin + grid.dx.first, 0);
      const Index width =
          std::min(band.columns.end + grid.dx.last, grid.width) - left;
      if (top >= bottom || width <= 0) continue;

      const Index ring_column = left - band.columns.begin - plan_.dx.first;
      Index count = 0;
      for (Index n = 0; n < band.images.size(); ++n) {
        for (Index y = top; y < bottom; ++y, count += width) {
          const Index line = (band.images.begin + n) * shape_.y.input + grid.y +
                             y * shape_.y.stride;
          const Input* from =
              input + (line * shape_.x.input + grid.x) * shape_.channels;
          Product* to =
              RingLine(g, n, (y - plan_.dy.first) % tiling_.ring_lines);
          List(from + left * pixel_step, pixel_step,
               kListed == Listed::kEveryPixel ? width : 1, pixels_ + count);
          List(to + ring_column * record, record, width, records_ + count);
        }
      }
      multiply(grid, pixels_, records_, count, width);
    }
  }

  template <typename Sum>
  void SumBand(const Region& band, Sum& sum) {
    for (Index n = 0; n < band.images.size(); ++n) {
      for (Index y = band.lines.begin; y < band.lines.end; ++y) {
        const Index top_slot = y % tiling_.ring_lines;
        const Product** next = taps_;
        for (const Tap& tap : plan_.taps) {
          const Index line = y + tap.dy;
          const bool inside = line >= 0 && line < plan_.grids[tap.grid].height;
          Index slot = top_slot + tap.dy - plan_.dy.first;
          if (slot >= tiling_.ring_lines) slot -= tiling_.ring_lines;
          *next++ = (inside ? RingLine(tap.grid, n, slot) : zero_line_) +
                    tap.column + (tap.dx - plan_.dx.first) * plan_.record;
        }
        const Index line = (band.images.begin + n) * height_ + y;
        sum(TapLine<Product>{taps_, next - taps_, plan_.staircase, plan_.record,
                             band.columns.size(), filters_},
            line * width_ + band.columns.begin);
      }
    }
  }

  const ConvShape& shape_;
  const Plan& plan_;
  const Tiling& tiling_;
  const Index height_, width_, filters_;
  const Index line_size_;
  Product* const zero_line_;
  Product* const ring_;
  const Input** const pixels_;
  Product** const records_;
  const Product** const taps_;
};

}  // namespace fsnet

#endif  // FSNET_CORE_SWEEP_H_
