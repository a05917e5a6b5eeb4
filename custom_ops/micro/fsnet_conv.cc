#include "fsnet_conv.h"

#include "fsnet_direct.h"
#include "fsnet_fcfs.h"

namespace fsnet {
namespace micro {

Tiling ChooseTiling(const Layer& layer) {
  Tiling tiling = {};
  const int64_t cost = ChooseDirect(layer, tiling);
  ImproveByFcfs(layer, cost, tiling);
  return tiling;
}

void Convolve(const Layer& layer, const Tiling& tiling, const int8_t* input,
              int8_t* output, void* scratch) {
  (tiling.fcfs ? RunFcfs : RunDirect)(layer, tiling, input, output, scratch);
}

}  // namespace micro
}  // namespace fsnet
