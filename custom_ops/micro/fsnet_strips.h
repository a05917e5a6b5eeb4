// Which taps of a layer share rows of the summary.
//
// Tap t of filter i starts at code i * s + t * Cin. Write t * Cin as
// shift * s + phase, and it starts at (i + shift) * s + phase. So the taps of
// one phase read one "strip" of rows, s apart. With strides, taps share a strip
// only if they also meet the same "grid" of pixels.
#ifndef FSNET_MICRO_STRIPS_H_
#define FSNET_MICRO_STRIPS_H_

#include "fsnet_layer.h"

namespace fsnet {
namespace micro {

constexpr int kMostTaps = 64, kMostStrips = 16;

struct Strip {
  int offset;       // Of filter 0's first row in the summary.
  uint16_t y, x;    // Its grid's first pixel in the padded image.
  uint16_t spread;  // How many more rows it has than there are filters.
  uint8_t in_grid;  // How many strips from this one on have its grid.

  // How many rows past the last filter's first one have to be multiplied. None,
  // if the filters go round the summary, so that those are the first rows
  // again.
  int MoreRows(const Layer& layer, int filters) const {
    const bool closes = filters * layer.filter_stride % layer.length == 0;
    return closes && spread < filters ? 0 : spread;
  }
};

// For filter i, a tap reads row i + shift of its strip.
struct Tap {
  uint8_t strip;
  uint8_t shift;
};

struct Strips {
  int count;
  Strip strips[kMostStrips];
  Tap taps[kMostTaps];
};

// Returns false if no taps share rows, or the tables above are too small.
bool FindStrips(const Layer& layer, Strips& found);

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_STRIPS_H_
