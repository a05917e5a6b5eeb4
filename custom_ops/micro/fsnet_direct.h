// A plain convolution whose filters are read from the summary, for layers
// where FCFS saves nothing. It fits any layer into kLeastScratchBytes.
#ifndef FSNET_MICRO_DIRECT_H_
#define FSNET_MICRO_DIRECT_H_

#include "fsnet_conv.h"

namespace fsnet {
namespace micro {

Tiling DirectTiling(const Layer& layer);

// Instructions for one group of one image, roughly, without requantizing.
int64_t DirectCost(const Layer& layer, const Tiling& tiling);

void RunDirect(const Layer& layer, const Tiling& tiling, const int8_t* input,
               int8_t* output, void* scratch);

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_DIRECT_H_
