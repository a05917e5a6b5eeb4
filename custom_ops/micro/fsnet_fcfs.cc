#include "fsnet_fcfs.h"

#include <string.h>

#include "fsnet_loops.h"
#include "fsnet_rows.h"
#include "fsnet_strips.h"

namespace fsnet {
namespace micro {
namespace {

// With these limits, no size below overflows.
constexpr int kMostColumns = 128, kMostFilters = 1024, kGreatestDepth = 4096;
constexpr int kGreatestReach = 255;
// Add reads and writes up to three values past its count.
constexpr int kSlack = 3;

// How many more of a grid's pixels than outputs the taps meet.
int Halo(const Axis& axis) { return axis.reach() / axis.stride; }

// The scratch memory. Products and sums have one row of `pitch` pixels for
// each row of a strip and for each filter. So a tap's products for all filters
// and pixels are one array, which lines up with the sums.
struct Memory {
  Memory(const Layer& layer, const Strips& strips, const Tiling& tiling) {
    const int columns = tiling.columns + Halo(layer.x);
    const int in_image = Min(columns, CeilDiv(layer.x.input, layer.x.stride));
    pitch = Max(columns, RoundUp(in_image, kQuad));
    line_size = RoundUp(tiling.filters * pitch, 4);
    lines =
        Min(Max(CeilDiv(layer.y.reach(), layer.y.stride), 1), layer.y.output);
    buffer = tiling.staged * tiling.depth * sizeof(Staged) / 4;
    sums = buffer + tiling.depth / 4;
    int next = sums + lines * line_size;
    for (int i = 0; i < strips.count; ++i) {
      padding[i] = next;
      next += tiling.filters + strips.strips[i].spread;
    }
    // Strips that meet different lines of the image use the same memory.
    size = next;
    for (int i = 0; i < strips.count; ++i) {
      int end = next;
      for (int j = 0; j <= i; ++j) {
        if (strips.strips[j].y != strips.strips[i].y) continue;
        products[i] = end;
        end += (tiling.filters + strips.strips[j].spread) * pitch + kSlack;
      }
      size = Max(size, end);
    }
  }

  int pitch;
  int lines, line_size;  // Of the ring of sums.
  // In words of 4 bytes, from the staged pixels on.
  int buffer, sums, size;
  int padding[kMostStrips];  // Each row's product with a pixel of padding.
  int products[kMostStrips];
};

// Whether a strip's rows past the last filter are its first ones again.
bool Closes(const Layer& layer, int filters, const Strip& strip) {
  return strip.spread < filters &&
         filters * layer.filter_stride % layer.length == 0;
}

class Sweep {
 public:
  Sweep(const Layer& layer, const Strips& strips, const Tiling& tiling,
        void* scratch)
      : layer_(layer),
        strips_(strips),
        tiling_(tiling),
        memory_(layer, strips, tiling),
        words_(static_cast<int32_t*>(scratch)),
        staged_(static_cast<Staged*>(scratch)),
        buffer_(reinterpret_cast<int8_t*>(words_ + memory_.buffer)),
        rows_(layer, buffer_, tiling.depth) {
    task_.staged = staged_;
    task_.depth = tiling.depth;
    task_.bits = layer.bits;
  }

  void SetFilters(int first, int count) {
    first_filter_ = first;
    filters_ = count;
    StagePadding(0, 1);
    task_.pixels = task_.pitch = 1;
    for (int i = 0; i < strips_.count; ++i) {
      const Strip& strip = strips_.strips[i];
      rows_.MultiplyStrip(Offset(strip), count + strip.spread,
                          words_ + memory_.padding[i], task_);
    }
    task_.pitch = memory_.pitch;
  }

  // `image` is the first channel of the filters' group.
  void Run(const int8_t* image, int first_column, int8_t* output) {
    const Axis &y = layer_.y, &x = layer_.x;
    first_column_ = first_column;
    columns_ = Min(tiling_.columns, x.output - first_column);
    has_margins_ = false;
    for (int line = 0; line <= (y.output - 1) * y.stride + y.reach(); ++line) {
      bool has_products = false;
      // The last tap first, which frees the sums that the first one takes.
      for (int ky = y.kernel - 1; ky >= 0; --ky) {
        const int top = line - ky * y.dilation, output_line = top / y.stride;
        if (top < 0 || top % y.stride || output_line >= y.output) continue;
        if (!has_products) MultiplyLine(image, line);
        has_products = true;
        int32_t* sums = words_ + memory_.sums +
                        output_line % memory_.lines * memory_.line_size;
        AddTaps(ky, sums);
        if (ky < y.kernel - 1) continue;
        Finish(
            layer_, {sums, memory_.pitch, columns_, first_filter_, filters_},
            output + (output_line * x.output + first_column) * layer_.filters);
      }
    }
  }

 private:
  int Offset(const Strip& strip) const {
    return first_filter_ * layer_.filter_stride + strip.offset;
  }

  void StagePadding(int first, int count) const {
    memset(buffer_, layer_.input_zero_point, layer_.channels);
    Stage(buffer_, 0, count, layer_.channels, staged_, first);
  }

  // Gives some columns of a grid's strips the products of padding.
  void Pad(int grid, int begin, int end) const {
    if (begin >= end) return;
    for (int i = grid; i < grid + strips_.strips[grid].in_grid; ++i) {
      FillRows(words_ + memory_.padding[i], filters_ + strips_.strips[i].spread,
               end - begin, memory_.pitch,
               words_ + memory_.products[i] + begin);
    }
  }

  // `line` counts in the padded image.
  void MultiplyLine(const int8_t* image, int line) {
    const Axis& y = layer_.y;
    const int in_image = line - y.pad_before;
    for (int i = 0; i < strips_.count; i += strips_.strips[i].in_grid) {
      if (strips_.strips[i].y != line % y.stride) continue;
      if (in_image < 0 || in_image >= y.input) {
        Pad(i, 0, memory_.pitch);
      } else {
        MultiplyGrid(
            i, image + in_image * layer_.x.input * layer_.input_channels());
      }
    }
    has_margins_ = y.stride == 1;
  }

  void MultiplyGrid(int grid, const int8_t* line) {
    const Axis& x = layer_.x;
    const int columns = columns_ + Halo(x), channels = layer_.input_channels();
    // Column c is the image's pixel left + c * stride. Those from `begin` to
    // `end` are inside it, and whole quads from `first` to `last` cover them.
    const int left =
        first_column_ * x.stride + strips_.strips[grid].x - x.pad_before;
    const int begin = Min(CeilDiv(Max(-left, 0), x.stride), columns);
    const int end = Min(CeilDiv(Max(x.input - left, 0), x.stride), columns);
    const int covered = RoundUp(end - begin, kQuad);
    const int first = Min(begin, memory_.pitch - covered);
    const int last = first + covered;
    for (int column = first; column < last; column += tiling_.staged) {
      const int count = Min(tiling_.staged, last - column);
      const int from = Max(column, begin), to = Min(column + count, end);
      if (from > column) StagePadding(0, from - column);
      Stage(line + (left + from * x.stride) * channels,
            to - from > 1 ? x.stride * channels : 0, to - from, layer_.channels,
            staged_, from - column);
      if (to < Min(column + count, columns)) {
        StagePadding(to - column, column + count - to);
      }
      task_.pixels = count;
      MultiplyStaged(grid, column);
    }
    RepeatRows(grid);
    if (has_margins_) return;
    Pad(grid, 0, first);
    Pad(grid, last, columns);
  }

  void MultiplyStaged(int grid, int column) {
    for (int i = grid; i < grid + strips_.strips[grid].in_grid; ++i) {
      const Strip& strip = strips_.strips[i];
      const int more = Closes(layer_, filters_, strip) ? 0 : strip.spread;
      rows_.MultiplyStrip(Offset(strip), filters_ + more,
                          words_ + memory_.products[i] + column, task_);
    }
  }

  void RepeatRows(int grid) const {
    for (int i = grid; i < grid + strips_.strips[grid].in_grid; ++i) {
      const Strip& strip = strips_.strips[i];
      if (!strip.spread || !Closes(layer_, filters_, strip)) continue;
      int32_t* products = words_ + memory_.products[i];
      Add(&products, 1, strip.spread * memory_.pitch,
          products + filters_ * memory_.pitch);
    }
  }

  // Adds one line of the kernel to the sums. The first line replaces them.
  void AddTaps(int ky, int32_t* sums) const {
    const Axis& x = layer_.x;
    const int32_t* terms[kMostTerms] = {sums};
    int count = ky > 0;
    for (int kx = 0; kx < x.kernel; ++kx) {
      const Tap tap = strips_.taps[ky * x.kernel + kx];
      terms[count++] = words_ + memory_.products[tap.strip] +
                       tap.shift * memory_.pitch + kx * x.dilation / x.stride;
      if (count < kMostTerms && kx < x.kernel - 1) continue;
      Add(terms, count, (filters_ - 1) * memory_.pitch + columns_, sums);
      terms[0] = sums;
      count = 1;
    }
  }

  const Layer& layer_;
  const Strips& strips_;
  const Tiling& tiling_;
  const Memory memory_;
  int32_t* const words_;
  Staged* const staged_;
  int8_t* const buffer_;
  const Rows rows_;
  Multiplication task_;
  int first_filter_, filters_;
  int first_column_, columns_;
  bool has_margins_;  // Whether the columns of padding have their products.
};

// Instructions for one group of one image, roughly, without requantizing.
int64_t Cost(const Layer& layer, const Strips& strips, const Tiling& tiling) {
  constexpr int kCall = 70;
  const Axis &y = layer.y, &x = layer.x;
  const int filters = layer.group_filters();
  const int blocks = CeilDiv(filters, tiling.filters);
  const int steps = CeilDiv(tiling.depth, 16);
  int64_t quad = 0;  // Of one column of quads, for all filters and grids.
  int grids = 0;
  for (int i = 0; i < strips.count; ++i) {
    const Strip& strip = strips.strips[i];
    const int more = Closes(layer, tiling.filters, strip) ? 0 : strip.spread;
    quad += (filters + int64_t{blocks} * more) *
            (kCosts.row + tiling.depth * kCosts.multiply / 16);
    grids += strip.in_grid == 1;
  }
  quad += int64_t{blocks} * grids * kQuad * (8 + steps * kCosts.stage);
  const auto cost_of = [&](int outputs) {
    const int columns = outputs + Halo(x);
    const int pixels = Min(columns, CeilDiv(x.input, x.stride));
    const int calls = CeilDiv(pixels, tiling.staged) * (strips.count + grids);
    const int terms = CeilDiv(columns * (layer.taps() + y.kernel), 4);
    return (quad * CeilDiv(pixels, kQuad) + int64_t{blocks} * calls * kCall) *
               Min(y.output + Halo(y), CeilDiv(y.input, y.stride)) +
           (int64_t{filters} * terms * kCosts.add +
            int64_t{blocks} * (y.kernel + 2) * kCall) *
               y.output;
  };
  const int rest = x.output % tiling.columns;
  return x.output / tiling.columns * cost_of(tiling.columns) +
         (rest ? cost_of(rest) : 0) + quad / 2;
}

// Sets the most filters that fit, in blocks of equal size.
bool FitFilters(const Layer& layer, const Strips& strips, Tiling& tiling) {
  int fitting = 0;
  for (int bit = kMostFilters / 2; bit; bit /= 2) {
    tiling.filters = fitting + bit;
    if (Memory(layer, strips, tiling).size <= layer.scratch_bytes / 4) {
      fitting += bit;
    }
  }
  if (!fitting) return false;
  const int filters = layer.group_filters();
  tiling.filters = CeilDiv(filters, CeilDiv(filters, fitting));
  return true;
}

}  // namespace

void ImproveByFcfs(const Layer& layer, int64_t cost, Tiling& tiling) {
  const int deepest = layer.bits == 4 ? kGreatestFourBitDepth : kGreatestDepth;
  Strips strips;
  if (layer.channels > deepest || layer.y.reach() > kGreatestReach ||
      layer.x.reach() > kGreatestReach || !FindStrips(layer, strips)) {
    return;
  }
  Tiling trial = {true, 0, 0, 0, 0};
  trial.depth = PadDepth(layer.channels);
  const int halo = Halo(layer.x);
  // Columns that fill whole quads together with their halo, or a whole line.
  for (int columns = kQuad - halo % kQuad;
       columns <= kMostColumns && trial.columns < layer.x.output;
       columns += kQuad) {
    trial.columns = Min(columns, layer.x.output);
    for (trial.staged = kQuad;
         trial.staged < 2 * (trial.columns + halo) + kQuad; trial.staged *= 2) {
      if (!FitFilters(layer, strips, trial)) break;
      const int64_t trial_cost = Cost(layer, strips, trial);
      if (trial_cost < cost) cost = trial_cost, tiling = trial;
    }
  }
}

void RunFcfs(const Layer& layer, const Tiling& tiling, const int8_t* input,
             int8_t* output, void* scratch) {
  Strips strips;
  FindStrips(layer, strips);
  Sweep sweep(layer, strips, tiling, scratch);
  const int input_size = layer.y.input * layer.x.input * layer.input_channels();
  const int output_size = layer.y.output * layer.x.output * layer.filters;
  const int filters = layer.group_filters();
  for (int first = 0, count; first < layer.filters; first += count) {
    count = Min(tiling.filters, filters - first % filters);
    sweep.SetFilters(first, count);
    const int8_t* group = input + first / filters * layer.channels;
    for (int image = 0; image < layer.batch; ++image) {
      for (int column = 0; column < layer.x.output; column += tiling.columns) {
        sweep.Run(group + image * input_size, column,
                  output + image * output_size);
      }
    }
  }
}

}  // namespace micro
}  // namespace fsnet
