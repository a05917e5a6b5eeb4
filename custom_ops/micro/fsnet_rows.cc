#include "fsnet_rows.h"

#include "fsnet_copy.h"

namespace fsnet {
namespace micro {
namespace {

int Nibble(const int8_t* codes, unsigned index) {
  return codes[index / 2] >> index % 2 * 4 & 15;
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

Rows::Rows(const Layer& layer, int8_t* buffer, int buffer_bytes)
    : layer_(layer),
      buffer_(buffer),
      buffer_bytes_(buffer_bytes),
      packed_(layer.bits == 4) {
  for (int tap = 0; layer.steps && tap < layer.taps(); ++tap) {
    greatest_step_ = Max(greatest_step_, layer.steps[tap]);
  }
}

void Rows::CopyCodes(int offset, int count, int8_t* to, int place) const {
  for (offset %= layer_.length; count; offset = 0) {
    const int piece = Min(count, layer_.length - offset);
    if (packed_) {
      CopyNibbles(layer_.summary, offset, piece, to, place);
    } else {
      Copy(layer_.summary + offset, piece, to + place);
    }
    place += piece;
    count -= piece;
  }
}

void Rows::MultiplyInRuns(int first_offset, int count, int32_t* first_products,
                          Multiplication& task) const {
  // At an odd stride, only every other 4-bit row is whole bytes further on.
  const int turns = 1 + (layer_.filter_stride & packed_);
  const int stride = turns * layer_.filter_stride, pitch = task.pitch;
  task.pitch *= turns;
  for (int turn = 0; turn < turns; ++turn) {
    int offset = first_offset + turn * layer_.filter_stride;
    for (int row = turn, rows; row < count; row += rows * turns) {
      offset %= layer_.length;
      const bool whole = LieWhole(offset, task.depth);
      const int room = whole ? layer_.stored - task.depth - offset
                             : Min((buffer_bytes_ << packed_) - task.depth,
                                   layer_.length - 1 - offset);
      rows = Min(CeilDiv(count - row, turns), room / stride + 1);
      if (!whole)
        CopyCodes(offset, (rows - 1) * stride + task.depth, buffer_, 0);
      Run(whole ? layer_.summary + (offset >> packed_) : buffer_,
          stride >> packed_, rows, first_products + row * pitch, task);
      offset += rows * stride;
    }
  }
  task.pitch = pitch;
}

inline const int8_t* Rows::FindRow(int offset, int depth, int8_t* spare) const {
  if (offset + depth > layer_.stored) {
    CopyCodes(offset, depth, spare, 0);
  } else if (offset & packed_) {
    CopyShifted(layer_.summary + (offset >> 1), depth >> 1, spare);
  } else {
    return layer_.summary + (offset >> packed_);
  }
  return spare;
}

inline void Rows::CopyTaps(int start, const int32_t* step, int taps,
                           int8_t* to) const {
  const int8_t* const summary = layer_.summary;
  const int bytes = layer_.channels >> packed_;
  const int32_t* const end = step + taps;
  if (!packed_) {
    for (; step != end; to += bytes) Copy(summary + start + *step++, bytes, to);
    return;
  }
  for (; step != end; to += bytes) {
    const int offset = start + *step++;
    const int8_t* from = summary + (offset >> 1);
    offset & 1 ? CopyShifted(from, bytes, to) : Copy(from, bytes, to);
  }
}

const int8_t* Rows::GatherTaps(int start, int weight, int depth,
                               int8_t* spare) const {
  const int channels = layer_.channels;
  const int count = Min(depth, layer_.filter_size() - weight);
  const bool taps_lie_whole =
      !(channels & packed_) &&
      start + greatest_step_ + channels <= layer_.stored;
  const int32_t* step = layer_.steps + weight / channels;
  for (int place = 0, channel = weight % channels; place < count; channel = 0) {
    const int taps = (count - place) / channels;
    if (taps && !channel && taps_lie_whole) {
      CopyTaps(start, step, taps, spare + (place >> packed_));
      step += taps, place += taps * channels;
    } else {
      const int piece = Min(count - place, channels - channel);
      CopyCodes(start + *step++ + channel, piece, spare, place);
      place += piece;
    }
  }
  return spare;
}

void Rows::MultiplyFilters(int first, int count, int weight, int32_t* products,
                           Multiplication& task) const {
  if (!layer_.starts && !layer_.steps) {
    MultiplyStrip(first * layer_.filter_stride + weight, count, products, task);
    return;
  }
  const auto find = [&](int filter, int8_t* spare) {
    const int start =
        layer_.starts ? layer_.starts[filter] : filter * layer_.filter_stride;
    return layer_.steps ? GatherTaps(start, weight, task.depth, spare)
                        : FindRow(start + weight, task.depth, spare);
  };
  int8_t* const second_spare = buffer_ + task.depth;
  for (int f = first, end = first + count; f < end;
       f += 2, products += 2 * task.pitch) {
    const int8_t* a = find(f, buffer_);
    if (f + 1 == end) return Run(a, 0, 1, products, task);
    const int8_t* b = find(f + 1, second_spare);
    // Any two rows of one array are evenly spaced.
    if ((a == buffer_) == (b == second_spare)) {
      Run(a, b - a, 2, products, task);
    } else {
      Run(a, 0, 1, products, task);
      Run(b, 0, 1, products + task.pitch, task);
    }
  }
}

}  // namespace micro
}  // namespace fsnet
