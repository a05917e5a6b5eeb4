// FCFS in little memory. For some filters and some columns at a time, it goes
// down the image. It multiplies one line of pixels by the rows, and adds those
// products into the sums of the few output lines that the line belongs to.
#ifndef FSNET_MICRO_FCFS_H_
#define FSNET_MICRO_FCFS_H_

#include "fsnet_conv.h"

namespace fsnet {
namespace micro {

// Replaces `tiling` if FCFS fits the scratch memory and costs less than `cost`.
void ImproveByFcfs(const Layer& layer, int64_t cost, Tiling& tiling);

void RunFcfs(const Layer& layer, const Tiling& tiling, const int8_t* input,
             int8_t* output, void* scratch);

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_FCFS_H_
