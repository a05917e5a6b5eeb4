#include "core/dispatch.h"

namespace fsnet {
namespace {

std::vector<InstructionSet> Detect() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (__builtin_cpu_supports("avx512f")) {
      sets.push_back({"avx512", &kFloatAvx512});
    }
    sets.push_back({"avx2", &kFloatAvx2});
  }
#elif defined(__aarch64__)
  sets.push_back({"neon", &kFloatNeon});
#endif
  sets.push_back({"portable", &kFloatPortable});
  return sets;
}

}  // namespace

const std::vector<InstructionSet>& SupportedInstructionSets() {
  static const std::vector<InstructionSet> sets = Detect();
  return sets;
}

const InstructionSet* FindInstructionSet(std::string_view name) {
  for (const InstructionSet& set : SupportedInstructionSets()) {
    if (name.empty() || name == set.name) return &set;
  }
  return nullptr;
}

}  // namespace fsnet
