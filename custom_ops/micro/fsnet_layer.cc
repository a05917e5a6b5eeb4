#include "fsnet_layer.h"

#include <string.h>

namespace fsnet {
namespace micro {
namespace {

// The options begin with this, little-endian. The biases, multipliers, starts,
// steps, and shifts and signs follow.
struct Header {
  uint8_t version, bits, flags, unused;
  int8_t input_zero_point, output_zero_point, output_min, output_max;
  uint16_t kernel[2], stride[2], dilation[2], padding[2][2];  // y, then x.
  int32_t channels, filters, filter_stride, length, scratch_bytes;
};
static_assert(sizeof(Header) == 48, "The file format fixes the header");

constexpr int kHasStarts = 1, kHasSteps = 2;
// The sum of a few such counts still fits an int.
constexpr int kLargestCount = 1 << 28;

Header ReadHeader(const Operator& op) {
  Header header;
  memcpy(&header, op.options, sizeof header);
  return header;
}

bool IsCount(int64_t count) { return count >= 1 && count <= kLargestCount; }

bool ProductIsCount(int a, int b) {
  return IsCount(a) && IsCount(b) && IsCount(int64_t{a} * b);
}

bool IsShape(const Shape& shape) {
  return ProductIsCount(shape.height, shape.width) &&
         ProductIsCount(shape.batch, shape.channels) &&
         ProductIsCount(shape.height * shape.width,
                        shape.batch * shape.channels);
}

bool AxisFits(const Header& header, int axis, int input, int output) {
  const int kernel = header.kernel[axis], stride = header.stride[axis];
  if (!ProductIsCount(kernel, header.dilation[axis]) || !stride) return false;
  const int room = input + header.padding[axis][0] + header.padding[axis][1] -
                   (kernel - 1) * header.dilation[axis] - 1;
  return room >= 0 && output == room / stride + 1;
}

const char* CheckShapes(const Header& header, const Operator& op) {
  if (!IsShape(op.input) || !IsShape(op.output)) {
    return "a tensor is empty or too large";
  }
  if (op.input.batch != op.output.batch ||
      !AxisFits(header, 0, op.input.height, op.output.height) ||
      !AxisFits(header, 1, op.input.width, op.output.width)) {
    return "the output's size does not follow from the input's";
  }
  if (header.channels < 1 || op.input.channels % header.channels ||
      header.filters != op.output.channels ||
      header.filters % (op.input.channels / header.channels)) {
    return "the tensors' channels are not the layer's";
  }
  if (!ProductIsCount(header.kernel[0], header.kernel[1]) ||
      !ProductIsCount(header.kernel[0] * header.kernel[1], header.channels) ||
      !ProductIsCount(header.filters, header.filter_stride)) {
    return "the filters are too large, or their stride is not positive";
  }
  if (!IsCount(header.length) || !IsCount(op.summary_bytes) ||
      op.summary_bytes * (8 / header.bits) < header.length) {
    return "the summary is shorter than its length";
  }
  return nullptr;
}

size_t OptionsBytes(const Header& header) {
  const size_t filters = header.filters;
  const size_t taps = header.kernel[0] * header.kernel[1];
  return sizeof header + (header.flags & kHasStarts ? 13 : 9) * filters +
         (header.flags & kHasSteps ? 4 * taps : 0);
}

bool AreInSummary(const Layer& layer, const int32_t* places, int count) {
  for (int i = 0; places && i < count; ++i) {
    if (places[i] < 0 || places[i] >= layer.length) return false;
  }
  return true;
}

const char* CheckValues(const Layer& layer) {
  if (!AreInSummary(layer, layer.starts, layer.filters) ||
      !AreInSummary(layer, layer.steps, layer.taps())) {
    return "a filter lies outside the summary";
  }
  for (int i = 0; i < layer.filters; ++i) {
    if (layer.multipliers[i] < 1 << 30 || layer.shift(i) > 30 ||
        layer.sign(i) > 1) {
      return "a filter's multiplier, shift or sign is out of range";
    }
  }
  if (layer.output_min > layer.output_max) return "the output's range is empty";
  if (layer.scratch_bytes < kLeastScratchBytes ||
      !IsCount(layer.scratch_bytes)) {
    return "the scratch memory's size is out of range";
  }
  return nullptr;
}

Axis ReadAxis(const Header& header, int axis, int input, int output) {
  return {input,
          output,
          header.kernel[axis],
          header.stride[axis],
          header.dilation[axis],
          header.padding[axis][0]};
}

}  // namespace

[[gnu::cold]] const char* CheckOperator(const Operator& op) {
  if (!op.options || !op.options_bytes) return "it has no options";
  if (*static_cast<const uint8_t*>(op.options) != kFormatVersion) {
    return "it has another version; use the sources exported with the model";
  }
  if (op.options_bytes < sizeof(Header)) return "its options are cut short";
  if (reinterpret_cast<uintptr_t>(op.options) % alignof(int32_t)) {
    return "the model's array is not aligned";
  }
  const Header header = ReadHeader(op);
  if (header.bits != 8 && header.bits != 4) return "its bits are not 8 or 4";
  if (header.flags & ~(kHasStarts | kHasSteps)) return "it has unknown flags";
  if (const char* problem = CheckShapes(header, op)) return problem;
  if (op.options_bytes != OptionsBytes(header)) {
    return "its options have the wrong length";
  }
  return CheckValues(ReadLayer(op));
}

Layer ReadLayer(const Operator& op) {
  const Header header = ReadHeader(op);
  Layer layer;
  layer.batch = op.input.batch;
  layer.y = ReadAxis(header, 0, op.input.height, op.output.height);
  layer.x = ReadAxis(header, 1, op.input.width, op.output.width);
  layer.channels = header.channels;
  layer.filters = header.filters;
  layer.groups = op.input.channels / header.channels;
  layer.summary = op.summary;
  layer.bits = header.bits;
  layer.length = header.length;
  layer.stored = op.summary_bytes * (8 / header.bits);
  layer.filter_stride = header.filter_stride;
  layer.input_zero_point = header.input_zero_point;
  layer.output_zero_point = header.output_zero_point;
  layer.output_min = header.output_min;
  layer.output_max = header.output_max;
  layer.scratch_bytes = header.scratch_bytes;

  const int32_t* next =
      static_cast<const int32_t*>(op.options) + sizeof header / sizeof *next;
  const auto take = [&next](int count) { return (next += count) - count; };
  layer.biases = take(layer.filters);
  layer.multipliers = take(layer.filters);
  layer.starts = header.flags & kHasStarts ? take(layer.filters) : nullptr;
  layer.steps = header.flags & kHasSteps ? take(layer.taps()) : nullptr;
  layer.shifts_and_signs = reinterpret_cast<const uint8_t*>(next);
  return layer;
}

}  // namespace micro
}  // namespace fsnet
