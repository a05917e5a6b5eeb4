#include "fsnet_fcfs.h"

#include <string.h>

#include "fsnet_fcfs_memory.h"
#include "fsnet_loops.h"
#include "fsnet_rows.h"

namespace fsnet {
namespace micro {
namespace {

// A strip, for the present filters and columns.
struct Part {
  int offset;         // Of its first row in the summary.
  uint16_t computed;  // Rows. Any others repeat the first ones.
  uint16_t rows;
  // Column c is the image's pixel left + c * stride. Those from `begin` to
  // `end` are inside it, and whole quads from `first` to `last` cover them.
  int left;
  uint16_t begin, end, first, last;
};

class Sweep {
 public:
  Sweep(const Layer& layer, const Tiling& tiling, void* scratch)
      : layer_(layer),
        tiling_(tiling),
        words_(static_cast<int32_t*>(scratch)),
        staged_(static_cast<Staged*>(scratch)),
        buffer_(
            reinterpret_cast<int8_t*>(staged_ + tiling.staged * tiling.depth)),
        rows_(layer, buffer_, tiling.depth) {
    FindStrips(layer, strips_);
    memory_.Arrange(layer, strips_, tiling, tiling.columns);
    task_.staged = staged_;
    task_.depth = tiling.depth;
    task_.bits = layer.bits;
  }

  void SetFilters(int first, int count) {
    block_.first_filter = first;
    block_.filters = count;
    StagePadding(0, 1);
    task_.pixels = task_.pitch = 1;
    for (int i = 0; i < strips_.count; ++i) {
      const Strip& strip = strips_.strips[i];
      Part& part = parts_[i];
      part.offset = first * layer_.filter_stride + strip.offset;
      part.computed = count + strip.MoreRows(layer_, count);
      part.rows = count + strip.spread;
      rows_.MultiplyStrip(part.offset, part.rows, words_ + memory_.padding[i],
                          task_);
    }
  }

  void SetColumns(int first, int count) {
    const Axis& x = layer_.x;
    memory_.Arrange(layer_, strips_, tiling_, count);
    const int pitch = task_.pitch = block_.pitch = memory_.pitch;
    block_.pixels = count;
    columns_ = count + x.halo();
    for (int i = 0; i < strips_.count; ++i) {
      Part& part = parts_[i];
      part.left = first * x.stride + strips_.strips[i].x - x.pad_before;
      part.begin = Min(CeilDiv(Max(-part.left, 0), x.stride), columns_);
      part.end = Min(CeilDiv(Max(x.input - part.left, 0), x.stride), columns_);
      const int covered = RoundUp(part.end - part.begin, kQuad);
      part.first = Min(part.begin, pitch - covered);
      part.last = part.first + covered;
    }
    for (int t = 0; t < layer_.taps(); ++t) {
      const Tap tap = strips_.taps[t];
      taps_[t] = memory_.products[tap.strip] + tap.shift * pitch +
                 t % x.kernel * x.dilation / x.stride;
    }
  }

  // `image` is at the group's first channel, and `output` at the first column.
  void Run(const int8_t* image, int8_t* output) {
    const Axis y = layer_.y;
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
        block_.sums = sums;
        Finish(layer_, block_,
               output + output_line * layer_.x.output * layer_.filters);
      }
    }
  }

 private:
  void StagePadding(int first, int count) const {
    memset(buffer_, layer_.input_zero_point, layer_.channels);
    Stage(buffer_, 0, count, layer_.channels, staged_, first);
  }

  // Gives some columns of a strip the products of padding.
  void Pad(int strip, int begin, int end) const {
    if (begin >= end) return;
    FillRows(words_ + memory_.padding[strip], parts_[strip].rows, end - begin,
             memory_.pitch, words_ + memory_.products[strip] + begin);
  }

  // `line` counts in the padded image.
  void MultiplyLine(const int8_t* image, int line) {
    const Axis& y = layer_.y;
    const int in_image = line - y.pad_before, phase = line % y.stride;
    const bool inside = in_image >= 0 && in_image < y.input;
    for (int i = 0, grid_end = 0; i < strips_.count; ++i) {
      if (strips_.strips[i].y != phase) continue;
      if (!inside) {
        Pad(i, 0, columns_);
        continue;
      }
      if (i >= grid_end) {
        grid_end = i + strips_.strips[i].in_grid;
        MultiplyGrid(
            i, grid_end,
            image + in_image * layer_.x.input * layer_.input_channels());
      }
      const Part& part = parts_[i];
      if (part.computed < part.rows) RepeatRows(i);
      if (has_margins_) continue;
      Pad(i, 0, part.first);
      Pad(i, part.last, columns_);
    }
    has_margins_ = y.stride == 1;
  }

  void MultiplyGrid(int first_strip, int end_strip, const int8_t* line) {
    const Part& grid = parts_[first_strip];
    const int channels = layer_.input_channels(), stride = layer_.x.stride;
    for (int column = grid.first, next; column < grid.last; column = next) {
      next = Min(column + tiling_.staged, grid.last);
      const int from = Max(column, grid.begin), to = Min(next, grid.end);
      if (from > column) StagePadding(0, from - column);
      if (to < Min(next, columns_)) StagePadding(to - column, next - to);
      Stage(line + (grid.left + from * stride) * channels,
            to - from > 1 ? stride * channels : 0, to - from, layer_.channels,
            staged_, from - column);
      task_.pixels = next - column;
      for (int i = first_strip; i < end_strip; ++i) {
        rows_.MultiplyStrip(parts_[i].offset, parts_[i].computed,
                            words_ + memory_.products[i] + column, task_);
      }
    }
  }

  void RepeatRows(int strip) const {
    const Part& part = parts_[strip];
    int32_t* products = words_ + memory_.products[strip];
    Add(&products, 1, (part.rows - part.computed) * memory_.pitch,
        products + part.computed * memory_.pitch);
  }

  // Adds one line of the kernel to the sums. The first line replaces them.
  void AddTaps(int ky, int32_t* sums) const {
    const int size = (block_.filters - 1) * block_.pitch + block_.pixels;
    const uint16_t* tap = taps_ + ky * layer_.x.kernel;
    const uint16_t* const end = tap + layer_.x.kernel;
    const int32_t* terms[kMostTerms];
    for (int count = ky > 0; tap != end; count = 1) {
      terms[0] = sums;
      for (const uint16_t* stop = tap + Min(kMostTerms - count, end - tap);
           tap != stop;) {
        terms[count++] = words_ + *tap++;
      }
      Add(terms, count, size, sums);
    }
  }

  const Layer& layer_;
  const Tiling& tiling_;
  int32_t* const words_;
  Staged* const staged_;
  int8_t* const buffer_;
  const Rows rows_;
  Multiplication task_;
  Sums block_;
  int columns_;       // Of products, with the halo.
  bool has_margins_;  // Whether the columns of padding have their products.
  FcfsMemory memory_;
  Strips strips_;
  Part parts_[kMostStrips];
  uint16_t taps_[kMostTaps];  // Where each one's products begin.
};

}  // namespace

void RunFcfs(const Layer& layer, const Tiling& tiling, const int8_t* input,
             int8_t* output, void* scratch) {
  Sweep sweep(layer, tiling, scratch);
  const int input_size = layer.y.input * layer.x.input * layer.input_channels();
  const int output_size = layer.y.output * layer.x.output * layer.filters;
  const int filters = layer.group_filters();
  for (int first = 0, count; first < layer.filters; first += count) {
    count = Min(tiling.filters, filters - first % filters);
    sweep.SetFilters(first, count);
    const int8_t* group = input + first / filters * layer.channels;
    for (int column = 0; column < layer.x.output; column += tiling.columns) {
      sweep.SetColumns(column, Min(tiling.columns, layer.x.output - column));
      for (int image = 0; image < layer.batch; ++image) {
        sweep.Run(group + image * input_size,
                  output + image * output_size + column * layer.filters);
      }
    }
  }
}

}  // namespace micro
}  // namespace fsnet
