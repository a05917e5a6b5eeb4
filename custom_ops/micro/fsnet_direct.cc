#include "fsnet_direct.h"

#include <string.h>

#include "fsnet_copy.h"
#include "fsnet_loops.h"
#include "fsnet_rows.h"

namespace fsnet {
namespace micro {
namespace {

class Direct {
 public:
  Direct(const Layer& layer, const Tiling& tiling, void* scratch)
      : layer_(layer),
        tiling_(tiling),
        staged_(static_cast<Staged*>(scratch)),
        buffer_(
            reinterpret_cast<int8_t*>(staged_ + tiling.staged * tiling.depth)),
        sums_(reinterpret_cast<int32_t*>(buffer_ + kBufferRows * tiling.depth)),
        rows_(layer, buffer_, kBufferRows * tiling.depth) {}

  // For `pixels` output pixels from `pixel` on, counted through the batch.
  // `input` is the group's first channel.
  void Run(const int8_t* input, int group, int pixel, int pixels,
           int8_t* output) const {
    const int size = layer_.filter_size(), pitch = tiling_.columns;
    const int begin = group * layer_.group_filters();
    const int end = begin + layer_.group_filters();
    Multiplication task;
    task.staged = staged_;
    task.pixels = pixels == 1 ? 1 : RoundUp(pixels, kQuad);
    task.bits = layer_.bits;
    task.pitch = pitch;
    for (int first = begin; first < end; first += tiling_.filters) {
      const int filters = Min(tiling_.filters, end - first);
      for (int weight = 0; weight < size; weight += tiling_.depth) {
        const int depth = Min(tiling_.depth, size - weight);
        if (depth < size || first == begin) {
          StagePatches(input, pixel, pixels, weight, depth);
        }
        task.depth = PadDepth(depth);
        if (weight == 0) {
          rows_.MultiplyFilters(first, filters, 0, sums_, task);
        } else {
          AddProducts(first, filters, weight, task);
        }
      }
      Finish(layer_, {sums_, pitch, pixels, first, filters},
             output + pixel * layer_.filters);
    }
  }

 private:
  void AddProducts(int first, int filters, int weight,
                   Multiplication& task) const {
    int32_t* products = sums_ + tiling_.filters * tiling_.columns;
    for (int f = 0; f < filters; f += kAddedFilters) {
      const int count = Min(kAddedFilters, filters - f);
      rows_.MultiplyFilters(first + f, count, weight, products, task);
      int32_t* sums = sums_ + f * tiling_.columns;
      const int32_t* terms[] = {sums, products};
      Add(terms, 2, count * tiling_.columns, sums);
    }
  }

  // Stages `depth` values of each pixel's patch, from value `weight` on.
  void StagePatches(const int8_t* input, int pixel, int pixels, int weight,
                    int depth) const {
    const Axis &y = layer_.y, &x = layer_.x;
    const int channels = layer_.input_channels();
    // If the values belong to one run of each patch, they need no gathering.
    const int run = (TapsAdjoin() ? x.kernel : 1) * layer_.channels;
    const bool in_one_run = weight % run + depth <= run;
    const int tap = weight / layer_.channels;
    const int tap_y = tap / x.kernel * y.dilation,
              tap_x = tap % x.kernel * x.dilation;
    for (int p = 0, count; p < pixels; p += count) {
      const int line = (pixel + p) / x.output, column = (pixel + p) % x.output;
      const int8_t* image =
          input + line / y.output * y.input * x.input * channels;
      const int top = line % y.output * y.stride - y.pad_before;
      const int left = column * x.stride - x.pad_before;
      const int room = x.input - 1 - x.reach() - left;
      const bool inside =
          top >= 0 && top + y.reach() < y.input && left >= 0 && room >= 0;
      const bool whole_lines = depth == layer_.filter_size() && TapsAdjoin();
      if (!inside || !(in_one_run || whole_lines)) {
        count = 1;
        GatherPatch(image, top, left, weight, depth);
        Stage(buffer_, 0, 1, depth, staged_, p);
        continue;
      }
      count = Min(Min(pixels - p, x.output - column), room / x.stride + 1);
      const int8_t* patch = image + (top * x.input + left) * channels;
      const int step = count > 1 ? x.stride * channels : 0;
      if (in_one_run) {
        Stage(patch + (tap_y * x.input + tap_x) * channels +
                  weight % layer_.channels,
              step, count, depth, staged_, p);
      } else {
        StageWholePatches(patch, step, count, p);
      }
    }
  }

  // They lie inside the image, and their taps adjoin.
  void StageWholePatches(const int8_t* patch, int step, int count,
                         int first) const {
    const int size = layer_.filter_size(), run = size / layer_.y.kernel;
    const int line_step =
        layer_.y.dilation * layer_.x.input * layer_.input_channels();
    for (int p = 0; p < count; ++p) {
      for (int place = 0, from = p * step; place < size;
           place += run, from += line_step) {
        Copy(patch + from, run, buffer_ + place);
      }
      Stage(buffer_, 0, 1, size, staged_, first + p);
    }
  }

  // Whether a line of a patch is one run of the input.
  bool TapsAdjoin() const {
    return layer_.x.kernel == 1 ||
           (layer_.x.dilation == 1 && layer_.groups == 1);
  }

  void GatherPatch(const int8_t* image, int top, int left, int weight,
                   int depth) const {
    const Axis &y = layer_.y, &x = layer_.x;
    const int channels = layer_.channels, step = layer_.input_channels();
    const bool adjoin = TapsAdjoin();
    int channel = weight % channels;
    int ky = weight / channels / x.kernel, kx = weight / channels % x.kernel;
    for (int8_t *to = buffer_, *end = to + depth; to != end; channel = 0) {
      const int line = top + ky * y.dilation, column = left + kx * x.dilation;
      const bool has_line = line >= 0 && line < y.input;
      const bool inside = has_line && column >= 0 && column < x.input;
      int taps = has_line ? 1 : x.kernel - kx;
      if (inside && adjoin) taps = Min(x.kernel - kx, x.input - column);
      const int count = Min(taps * channels - channel, end - to);
      if (inside) {
        Copy(image + (line * x.input + column) * step + channel, count, to);
      } else {
        memset(to, layer_.input_zero_point, count);
      }
      to += count;
      kx += taps;
      if (kx == x.kernel) kx = 0, ++ky;
    }
  }

  const Layer& layer_;
  const Tiling& tiling_;
  Staged* const staged_;
  int8_t* const buffer_;
  int32_t* const sums_;
  const Rows rows_;
};

}  // namespace

void RunDirect(const Layer& layer, const Tiling& tiling, const int8_t* input,
               int8_t* output, void* scratch) {
  const Direct direct(layer, tiling, scratch);
  const int pixels = layer.output_pixels();
  for (int group = 0; group < layer.groups; ++group) {
    for (int pixel = 0; pixel < pixels; pixel += tiling.columns) {
      direct.Run(input + group * layer.channels, group, pixel,
                 Min(tiling.columns, pixels - pixel), output);
    }
  }
}

}  // namespace micro
}  // namespace fsnet
