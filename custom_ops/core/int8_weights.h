// A layer's constants, in the order in which the int8 kernels read them.
#ifndef FSNET_CORE_INT8_WEIGHTS_H_
#define FSNET_CORE_INT8_WEIGHTS_H_

#include <vector>

#include "core/aligned_bytes.h"
#include "core/int8_conv.h"
#include "core/int8_kernels.h"

namespace fsnet {

// Each segment of a row is padded with zeros to whole steps.
struct RowSegments {
  Index count;
  Index codes;
};

class Int8Weights {
 public:
  // Each entry of `panels` lists where its blocks' first rows start in the
  // summary. Equal panels are stored once, as the
  // grids of a strided convolution have them.
  Int8Weights(const ConvShape& shape, const Int8Layer& layer,
              const Int8Kernels& kernels, RowSegments segments,
              const std::vector<std::vector<Index>>& panels);
  Int8Weights(const Int8Weights&) = delete;

  const Int8Panel& panel(Index index) const { return panels_[index]; }
  Index bytes() const { return codes_.size() + table_.size(); }

  // For one group's filters from `filter` on, from `pixel` on.
  Int8Output Output(std::int8_t* output, Index pixel, Index group,
                    Index filter) const {
    const Index entry = group * padded_filters_ + filter;
    return {output + pixel * filters_ + group * group_filters_ + filter,
            filters_, table_.data() + entry * kTableEntryBytes, range_};
  }

 private:
  static constexpr Index kTableEntryBytes = 12;

  void FillTable(const Int8Layer& layer, Index lanes);

  const Index filters_, group_filters_, padded_filters_;
  const CodeRange range_;
  AlignedBytes codes_, table_;
  std::vector<Int8Panel> panels_;
};

}  // namespace fsnet

#endif  // FSNET_CORE_INT8_WEIGHTS_H_
