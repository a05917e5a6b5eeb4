#include "core/shape.h"

#include <algorithm>
#include <initializer_list>

namespace fsnet {
namespace {

constexpr Index kMaxSize = (Index{1} << 31) - 1;
constexpr Index kMaxTaps = Index{1} << 16;
constexpr Index kMaxRows = Index{1} << 26;
constexpr Index kMaxElements = Index{1} << 40;

struct Bound {
  const char* name;
  Index value;
  Index least;
  Index most = kMaxSize;
};

std::string CheckBounds(std::initializer_list<Bound> bounds) {
  for (const Bound& bound : bounds) {
    if (bound.value < bound.least || bound.value > bound.most) {
      return std::string(bound.name) + " must be from " +
             std::to_string(bound.least) + " to " + std::to_string(bound.most) +
             ". Received: " + std::to_string(bound.value);
    }
  }
  return "";
}

std::string CheckAxis(const Axis& axis) {
  const std::string problem = CheckBounds({{"image size", axis.input, 0},
                                           {"kernel_size", axis.kernel, 1},
                                           {"strides", axis.stride, 1},
                                           {"dilations", axis.dilation, 1},
                                           {"padding", axis.pad_before, 0},
                                           {"padding", axis.pad_after, 0}});
  if (!problem.empty()) return problem;
  return CheckBounds({{"the dilated kernel's size", axis.extent(), 1},
                      {"the padded image's size", axis.padded(), 0}});
}

bool ProductExceeds(std::initializer_list<Index> factors, Index limit) {
  double product = 1;
  for (Index factor : factors) product *= std::max<Index>(factor, 1);
  return product > limit;
}

}  // namespace

void PadSame(Axis& axis) {
  const Index output = CeilDiv(axis.input, axis.stride);
  const Index needed = (output - 1) * axis.stride + axis.extent();
  const Index total = output ? std::max<Index>(needed - axis.input, 0) : 0;
  axis.pad_before = total / 2;
  axis.pad_after = total - axis.pad_before;
}

std::string CheckShape(const ConvShape& shape) {
  for (const std::string& problem :
       {CheckAxis(shape.y), CheckAxis(shape.x),
        CheckBounds({{"batch size", shape.batch, 0},
                     {"input channels", shape.channels, 1},
                     {"filters", shape.filters, 1},
                     {"groups", shape.groups, 1},
                     {"filter_stride", shape.filter_stride, 1},
                     {"the summary's length", shape.summary_length, 1}})}) {
    if (!problem.empty()) return problem;
  }
  if (shape.channels % shape.groups || shape.filters % shape.groups) {
    return "groups must divide the input channels and filters. Received: "
           "groups=" +
           std::to_string(shape.groups) +
           ", channels=" + std::to_string(shape.channels) +
           ", filters=" + std::to_string(shape.filters);
  }
  if (shape.taps() > kMaxTaps || shape.taps() * shape.filters > kMaxRows) {
    return "kernel_size and filters are too large: at most 2^16 taps in a "
           "filter, and 2^26 in all";
  }
  const Index depth = std::max(shape.channels, shape.filters);
  if (ProductExceeds({shape.batch, shape.y.padded(), shape.x.padded(), depth},
                     kMaxElements)) {
    return "the padded input or the output has more than 2^40 elements";
  }
  return "";
}

}  // namespace fsnet
