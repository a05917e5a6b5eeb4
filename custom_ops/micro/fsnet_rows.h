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
  Rows(const Layer& layer, int8_t* buffer, int buffer_bytes);

  // Both complete `task`, whose `staged`, `pixels`, `depth`, `bits` and
  // `pitch` are set, and run it.

  // For `count` rows that are one filter stride apart, from code `offset` on.
  void MultiplyStrip(int offset, int count, int32_t* products,
                     Multiplication& task) const {
    const int stride = layer_.filter_stride;
    if (LieWhole(offset, (count - 1) * stride + task.depth) &&
        !(stride & packed_)) {
      Run(layer_.summary + (offset >> packed_), stride >> packed_, count,
          products, task);
    } else {
      MultiplyInRuns(offset, count, products, task);
    }
  }

  // For `count` filters of any layout, from their weight `weight` on. The
  // buffer must hold two rows.
  void MultiplyFilters(int first, int count, int weight, int32_t* products,
                       Multiplication& task) const;

 private:
  bool LieWhole(int offset, int codes) const {
    return offset + codes <= layer_.stored && !(offset & packed_);
  }

  static void Run(const int8_t* rows, int row_bytes, int count,
                  int32_t* products, Multiplication& task) {
    task.rows = rows;
    task.row_bytes = row_bytes;
    task.row_count = count;
    task.products = products;
    Multiply(task);
  }

  void MultiplyInRuns(int offset, int count, int32_t* products,
                      Multiplication& task) const;

  // Both return where the codes lie, which is `spare` if they had to be copied.
  const int8_t* FindRow(int offset, int depth, int8_t* spare) const;
  const int8_t* GatherTaps(int start, int weight, int depth,
                           int8_t* spare) const;

  // Each is whole bytes, and ends within the summary.
  void CopyTaps(int start, const int32_t* steps, int taps, int8_t* to) const;

  // Copies to code `place` of `to`, going round the summary.
  void CopyCodes(int offset, int count, int8_t* to, int place) const;

  const Layer& layer_;
  int8_t* const buffer_;
  const int buffer_bytes_;
  const int packed_;  // 1 if a byte has two codes, else 0.
  int greatest_step_ = 0;
};

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_ROWS_H_
