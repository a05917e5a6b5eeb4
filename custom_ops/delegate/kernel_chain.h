// Recognises the operators that build an FS layer's kernel,
//   [ADD] -> GATHER -> [MUL] -> [RESHAPE],
// and recovers the summary. It goes by the codes that the chain would give, so
// it is right for any index, whoever wrote the file.
#ifndef FSNET_DELEGATE_KERNEL_CHAIN_H_
#define FSNET_DELEGATE_KERNEL_CHAIN_H_

#include <cstdint>
#include <optional>
#include <vector>

#include "delegate/graph.h"

namespace fsnet {

struct KernelChain {
  Dims dims;  // Filters, height, width, channels.
  std::vector<std::int8_t> summary;
  Index filter_stride;
  std::vector<std::int8_t> signs;
  std::vector<const Operator*> operators;  // Those that serve this kernel only.
  const Operator* index_sum;               // May be null, or serve others too.
};

std::optional<KernelChain> MatchKernelChain(const Graph& graph, int kernel);

}  // namespace fsnet

#endif  // FSNET_DELEGATE_KERNEL_CHAIN_H_
