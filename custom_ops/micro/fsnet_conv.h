// The int8 convolution of an FS layer, for microcontrollers. It allocates
// nothing, and knows no runtime.
#ifndef FSNET_MICRO_CONV_H_
#define FSNET_MICRO_CONV_H_

#include <stdint.h>

#include "fsnet_layer.h"

namespace fsnet {
namespace micro {

// How a layer is cut into pieces that fit its scratch memory.
struct Tiling {
  bool fcfs;         // Else each filter is multiplied by each patch.
  uint16_t filters;  // Whose sums are kept at once.
  uint16_t columns;  // Output pixels whose sums are kept at once.
  uint16_t staged;   // Pixels that are staged at once.
  uint16_t depth;    // Channels that are staged at once.
};

// The one with the fewest instructions, by an estimate.
Tiling ChooseTiling(const Layer& layer);

// `scratch` has `layer.scratch_bytes`, and is aligned to 4 bytes.
void Convolve(const Layer& layer, const Tiling& tiling, const int8_t* input,
              int8_t* output, void* scratch);

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_CONV_H_
