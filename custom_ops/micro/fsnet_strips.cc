#include "fsnet_strips.h"

namespace fsnet {
namespace micro {
namespace {

constexpr uint8_t kNoStrip = 255;
constexpr int kGreatestShift = 255;

// A strip of this tap alone.
Strip StripOf(const Layer& layer, int tap) {
  const Axis &y = layer.y, &x = layer.x;
  return {tap * layer.channels,
          static_cast<uint16_t>(tap / x.kernel * y.dilation % y.stride),
          static_cast<uint16_t>(tap % x.kernel * x.dilation % x.stride), 0, 0};
}

bool HaveOneGrid(const Strip& a, const Strip& b) {
  return a.y == b.y && a.x == b.x;
}

// Adds the strip that begins with tap `first`, with all later taps that share.
void AddStrip(const Layer& layer, int first, Strips& found) {
  Strip strip = StripOf(layer, first);
  for (int tap = first; tap < layer.taps(); ++tap) {
    const int distance = (tap - first) * layer.channels;
    const int shift = distance / layer.filter_stride;
    if (distance % layer.filter_stride || found.taps[tap].strip != kNoStrip ||
        !HaveOneGrid(strip, StripOf(layer, tap))) {
      continue;
    }
    if (shift > kGreatestShift ||
        shift - strip.spread >= layer.group_filters()) {
      break;
    }
    strip.spread = shift;
    found.taps[tap] = {static_cast<uint8_t>(found.count),
                       static_cast<uint8_t>(shift)};
  }
  found.strips[found.count++] = strip;
}

}  // namespace

bool FindStrips(const Layer& layer, Strips& found) {
  const int taps = layer.taps();
  if (layer.starts || layer.steps || taps > kMostTaps) return false;
  found.count = 0;
  for (int tap = 0; tap < taps; ++tap) found.taps[tap].strip = kNoStrip;
  for (int first = 0; first < taps; ++first) {
    if (found.taps[first].strip != kNoStrip) continue;
    const Strip grid = StripOf(layer, first);
    const int begin = found.count;
    for (int tap = first; tap < taps; ++tap) {
      if (found.taps[tap].strip == kNoStrip &&
          HaveOneGrid(grid, StripOf(layer, tap))) {
        if (found.count == kMostStrips) return false;
        AddStrip(layer, tap, found);
      }
    }
    for (int i = begin; i < found.count; ++i) {
      found.strips[i].in_grid = found.count - i;
    }
  }
  return found.count < taps;
}

}  // namespace micro
}  // namespace fsnet
