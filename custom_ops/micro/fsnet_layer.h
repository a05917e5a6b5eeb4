// One FS layer, as its custom operator describes it. Nothing is copied: the
// tables point into the model, and so into flash.
#ifndef FSNET_MICRO_LAYER_H_
#define FSNET_MICRO_LAYER_H_

#include <stddef.h>
#include <stdint.h>

namespace fsnet {
namespace micro {

constexpr int kFormatVersion = 1;
constexpr int kLeastScratchBytes = 512;

constexpr int Min(int a, int b) { return a < b ? a : b; }
constexpr int Max(int a, int b) { return a > b ? a : b; }
constexpr int CeilDiv(int a, int b) { return (a + b - 1) / b; }
constexpr int RoundUp(int a, int b) { return CeilDiv(a, b) * b; }

struct Shape {
  int batch, height, width, channels;
};

// One spatial direction of the image and the kernel.
struct Axis {
  int input, output;
  int kernel, stride, dilation;
  int pad_before;

  // From a filter's first tap to its last, in the input's pixels.
  int reach() const { return (kernel - 1) * dilation; }
  // A grid is the pixels that are one stride apart.
  int grid_size() const { return CeilDiv(input, stride); }
  // How many more of a grid's pixels than outputs the taps meet.
  int halo() const { return reach() / stride; }
};

// Images are NHWC. Weight c of tap t of filter i is the summary's code
// (start(i) + step(t) + c) % length.
struct Layer {
  int batch;
  Axis y, x;
  int channels;  // Of one group.
  int filters;   // Of all groups together.
  int groups;

  // At 4 bits, a byte's low half is the earlier code.
  const int8_t* summary;
  int bits;
  int length;
  int stored;  // Codes past `length` repeat the summary's beginning.
  int filter_stride;
  const int32_t* starts;  // If null, start(i) is i * filter_stride.
  const int32_t* steps;   // If null, step(t) is t * channels.

  // A filter's output is bias + sign * sum, rescaled by multiplier and shift.
  // The sum is over raw codes, since the bias allows for the zero point.
  const int32_t* biases;
  const int32_t* multipliers;
  const uint8_t* shifts_and_signs;
  int input_zero_point, output_zero_point;
  int output_min, output_max;

  int scratch_bytes;

  int taps() const { return y.kernel * x.kernel; }
  int filter_size() const { return taps() * channels; }
  int input_channels() const { return channels * groups; }
  int group_filters() const { return filters / groups; }
  int output_pixels() const { return batch * y.output * x.output; }
  int shift(int filter) const { return (shifts_and_signs[filter] & 63) - 31; }
  int sign(int filter) const { return (shifts_and_signs[filter] >> 6) - 1; }
};

// What a runtime knows of the operator.
struct Operator {
  const void* options;
  size_t options_bytes;
  const int8_t* summary;
  int summary_bytes;
  Shape input, output;
};

// Returns what is wrong with the operator, or null. One that passes makes the
// kernel touch nothing outside its tensors and its scratch memory.
const char* CheckOperator(const Operator& op);

// `op` has passed CheckOperator.
Layer ReadLayer(const Operator& op);

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_LAYER_H_
