// Multiplies staged pixels by rows of the summary. Rows are read where they
// lie, unless they cross the summary's end or begin in the middle of a byte.
// Those are first copied into a small buffer.
#ifndef FSNET_MICRO_ROWS_H_
#define FSNET_MICRO_ROWS_H_

#include "fsnet_layer.h"
#include "fsnet_loops.h"

namespace fsnet {
namespace micro {

class Rows {
 public:
  // `buffer` has `buffer_bytes`, at least one for each channel of a task.
  Rows(const Layer& layer, int8_t* buffer, int buffer_bytes)
      : layer_(layer), buffer_(buffer), buffer_bytes_(buffer_bytes) {}

  // Both complete `task`, whose `staged`, `pixels`, `depth`, `bits` and
  // `pitch` are set, and run it.

  // For `count` rows that are one filter stride apart, from code `offset` on.
  void MultiplyStrip(int offset, int count, int32_t* products,
                     Multiplication& task) const;

  // For `count` filters of any layout, from their weight `weight` on.
  void MultiplyFilters(int first, int count, int weight, int32_t* products,
                       Multiplication& task) const;

 private:
  // Copies codes to place `place` of the buffer, going round the summary.
  void CopyCodes(int offset, int count, int place) const;
  void CopyTaps(int start, int weight, int count) const;

  const Layer& layer_;
  int8_t* buffer_;
  int buffer_bytes_;
};

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_ROWS_H_
