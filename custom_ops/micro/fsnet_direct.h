// A plain convolution whose filters are read from the summary, for layers
// where FCFS saves nothing. It fits any layer into kLeastScratchBytes.
#ifndef FSNET_MICRO_DIRECT_H_
#define FSNET_MICRO_DIRECT_H_

#include "fsnet_conv.h"

namespace fsnet {
namespace micro {

// The scratch memory holds:
//
//   staged patches | row buffer | sums | products, if patches come in parts
//
// The buffer has two rows, since the loops multiply two at a time. The products
// are those of so many filters.
constexpr int kBufferRows = 2, kAddedFilters = 16;

// Sets the best tiling. Returns its instructions for one group of one image,
// roughly, without requantizing.
int64_t ChooseDirect(const Layer& layer, Tiling& tiling);

void RunDirect(const Layer& layer, const Tiling& tiling, const int8_t* input,
               int8_t* output, void* scratch);

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_DIRECT_H_
