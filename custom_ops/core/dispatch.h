// The one place that chooses among instruction sets.
#ifndef FSNET_CORE_DISPATCH_H_
#define FSNET_CORE_DISPATCH_H_

#include <string>
#include <string_view>
#include <vector>

#include "core/float_kernels.h"
#include "core/int8_kernels.h"

namespace fsnet {

template <typename Kernels>
struct InstructionSet {
  const char* name;
  const Kernels* kernels;
};

// Those that this processor runs, fastest first.
std::vector<InstructionSet<FloatKernels>> FloatInstructionSets();
std::vector<InstructionSet<Int8Kernels>> Int8InstructionSets();

// The first for an empty name; null if none has the name.
template <typename Kernels>
const Kernels* FindKernels(const std::vector<InstructionSet<Kernels>>& sets,
                           std::string_view name) {
  for (const auto& set : sets) {
    if (name.empty() || name == set.name) return set.kernels;
  }
  return nullptr;
}

// Separated by spaces.
template <typename Kernels>
std::string Names(const std::vector<InstructionSet<Kernels>>& sets) {
  std::string names;
  for (const auto& set : sets)
    names.append(names.empty() ? "" : " ").append(set.name);
  return names;
}

}  // namespace fsnet

#endif  // FSNET_CORE_DISPATCH_H_
