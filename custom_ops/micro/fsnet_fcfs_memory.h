// How FCFS uses the scratch memory, in words of 4 bytes:
//
//   staged pixels | row buffer | products of padding | sums | products
//
// Products have a row of `pitch` pixels for each row of a strip, and sums have
// one for each filter. So one tap's products for all filters and pixels are a
// single array, which lines up with the sums.
#ifndef FSNET_MICRO_FCFS_MEMORY_H_
#define FSNET_MICRO_FCFS_MEMORY_H_

#include "fsnet_conv.h"
#include "fsnet_strips.h"

namespace fsnet {
namespace micro {

// So that 16 bits hold any place.
constexpr int kMostWords = 65535;

struct FcfsMemory {
  // For `columns` output pixels, which are at most the tiling's.
  void Arrange(const Layer& layer, const Strips& strips, const Tiling& tiling,
               int columns);

  int pitch;
  int lines, line_size;  // Of the ring of sums.
  int sums, size;
  uint16_t padding[kMostStrips], products[kMostStrips];
};

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_FCFS_MEMORY_H_
