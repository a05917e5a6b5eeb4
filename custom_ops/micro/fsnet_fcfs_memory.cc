#include "fsnet_fcfs_memory.h"

#include "fsnet_loops.h"

namespace fsnet {
namespace micro {

void FcfsMemory::Arrange(const Layer& layer, const Strips& strips,
                         const Tiling& tiling, int columns) {
  constexpr int kSlack = 3;  // Add goes so far past its count.
  const int needed = columns + layer.x.halo();
  pitch = Max(needed, RoundUp(Min(needed, layer.x.grid_size()), kQuad));
  line_size = RoundUp(tiling.filters * pitch, 4);
  lines = Min(Max(CeilDiv(layer.y.reach(), layer.y.stride), 1), layer.y.output);
  sums = (tiling.staged * sizeof(Staged) + 1) * tiling.depth / 4;
  for (int i = 0; i < strips.count; ++i) {
    padding[i] = sums;
    sums += tiling.filters + strips.strips[i].spread;
  }
  // Strips that meet different lines of the image use the same memory.
  size = 0;
  for (int i = 0; i < strips.count; ++i) {
    int end = sums + lines * line_size;
    for (int j = 0; j <= i; ++j) {
      if (strips.strips[j].y != strips.strips[i].y) continue;
      products[i] = end;
      end += (tiling.filters + strips.strips[j].spread) * pitch + kSlack;
    }
    size = Max(size, end);
  }
}

}  // namespace micro
}  // namespace fsnet
