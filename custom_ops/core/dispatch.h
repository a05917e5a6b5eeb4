// The one place that chooses among instruction sets.
#ifndef FSNET_CORE_DISPATCH_H_
#define FSNET_CORE_DISPATCH_H_

#include <string_view>
#include <vector>

#include "core/float_kernels.h"

namespace fsnet {

struct InstructionSet {
  const char* name;
  const FloatKernels* float_kernels;
};

// Those that this processor runs, fastest first.
const std::vector<InstructionSet>& SupportedInstructionSets();

// The fastest for an empty name; null if this processor can't run `name`.
const InstructionSet* FindInstructionSet(std::string_view name);

}  // namespace fsnet

#endif  // FSNET_CORE_DISPATCH_H_
