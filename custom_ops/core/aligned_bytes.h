// Zeroed memory that starts on a cache line.
#ifndef FSNET_CORE_ALIGNED_BYTES_H_
#define FSNET_CORE_ALIGNED_BYTES_H_

#include <cstddef>
#include <vector>

#include "core/shape.h"

namespace fsnet {

constexpr Index kCacheLine = 64;

class AlignedBytes {
 public:
  explicit AlignedBytes(Index size = 0) : lines_(CeilDiv(size, kCacheLine)) {}

  Index size() const { return lines_.size() * kCacheLine; }
  std::byte* data() { return reinterpret_cast<std::byte*>(lines_.data()); }
  const std::byte* data() const {
    return reinterpret_cast<const std::byte*>(lines_.data());
  }

 private:
  struct alignas(kCacheLine) Line {
    std::byte bytes[kCacheLine];
  };

  std::vector<Line> lines_;
};

}  // namespace fsnet

#endif  // FSNET_CORE_ALIGNED_BYTES_H_
