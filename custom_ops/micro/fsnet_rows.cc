#include "fsnet_rows.h"

#include <string.h>

namespace fsnet {
namespace micro {
namespace {

int Nibble(const int8_t* codes, unsigned index) {
  return codes[index / 2] >> index % 2 * 4 & 15;
}

// Fills `count` bytes with the nibbles from the high one of `from[0]` on.
void CopyShifted(const int8_t* from, int count, int8_t* to) {
  for (; count >= 4; count -= 4, from += 4, to += 4) {
    uint32_t word;
    memcpy(&word, from, sizeof word);
    word = word >> 4 | static_cast<uint32_t>(from[4]) << 28;
    memcpy(to, &word, sizeof word);
  }
  for (; count; --count, ++from) *to++ = Nibble(from, 1) | Nibble(from, 2) << 4;
}

// Keeps the nibbles of `to` before `place`.
void CopyNibbles(const int8_t* from, unsigned offset, unsigned count,
                 int8_t* to, unsigned place) {
  to += place / 2;
  if (place % 2) {
    *to = (*to & 15) | Nibble(from, offset) << 4;
    ++to, ++offset, --count;
  }
  (offset % 2 ? CopyShifted : Copy)(from + offset / 2, count / 2, to);
  if (count % 2) to[count / 2] = Nibble(from, offset + count - 1);
}

}  // namespace

void Rows::CopyCodes(int offset, int count, int place) const {
  for (offset %= layer_.length; count; offset = 0) {
    const int piece = Min(count, layer_.length - offset);
    if (layer_.bits == 8) {
      Copy(layer_.summary + offset, piece, buffer_ + place);
    } else {
      CopyNibbles(layer_.summary, offset, piece, buffer_, place);
    }
    place += piece;
    count -= piece;
  }
}

void Rows::CopyTaps(int start, int weight, int count) const {
  const int32_t* step = layer_.steps + weight / layer_.channels;
  int channel = weight % layer_.channels;
  for (int place = 0; place < count; channel = 0) {
    const int piece = Min(count - place, layer_.channels - channel);
    CopyCodes(start + *step++ + channel, piece, place);
    place += piece;
  }
}

void Rows::MultiplyStrip(int offset, int count, int32_t* products,
                         Multiplication& task) const {
  const int stride = layer_.filter_stride;
  const int packed = layer_.bits == 4;
  task.row_bytes = stride >> packed;
  while (count) {
    offset %= layer_.length;
    int room = layer_.stored - task.depth - offset;
    const bool in_place = room >= 0 && !(offset & packed);
    if (!in_place) {
      room = Min((buffer_bytes_ << packed) - task.depth,
                 layer_.length - 1 - offset);
    }
    const int rows = stride & packed ? 1 : Min(count, room / stride + 1);
    if (!in_place) CopyCodes(offset, (rows - 1) * stride + task.depth, 0);
    task.rows = in_place ? layer_.summary + (offset >> packed) : buffer_;
    task.row_count = rows;
    task.products = products;
    Multiply(task);
    offset += rows * stride;
    products += rows * task.pitch;
    count -= rows;
  }
}

void Rows::MultiplyFilters(int first, int count, int weight, int32_t* products,
                           Multiplication& task) const {
  if (!layer_.starts && !layer_.steps) {
    MultiplyStrip(first * layer_.filter_stride + weight, count, products, task);
    return;
  }
  for (int i = first; i < first + count; ++i, products += task.pitch) {
    const int start =
        layer_.starts ? layer_.starts[i] : i * layer_.filter_stride;
    if (!layer_.steps) {
      MultiplyStrip(start + weight, 1, products, task);
      continue;
    }
    CopyTaps(start, weight, Min(task.depth, layer_.filter_size() - weight));
    task.rows = buffer_;
    task.row_bytes = 0;
    task.row_count = 1;
    task.products = products;
    Multiply(task);
  }
}

}  // namespace micro
}  // namespace fsnet
