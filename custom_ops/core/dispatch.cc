#include "core/dispatch.h"

#if defined(__x86_64__)
#include <cpuid.h>
#elif defined(__aarch64__) && defined(__linux__)
#include <sys/auxv.h>
#elif defined(__aarch64__) && defined(__APPLE__)
#include <sys/sysctl.h>
#endif

namespace fsnet {
namespace {

#if defined(__x86_64__)
bool HasAvx2() {
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

bool HasAvx512() { return HasAvx2() && __builtin_cpu_supports("avx512f"); }

bool HasAvx512Vnni() {
  return HasAvx512() && __builtin_cpu_supports("avx512bw") &&
         __builtin_cpu_supports("avx512vl") &&
         __builtin_cpu_supports("avx512vnni");
}

// Older compilers' __builtin_cpu_supports does not know it.
bool HasAvxVnni() {
  constexpr unsigned kAvxVnni = 1 << 4;
  unsigned eax, ebx, ecx, edx;
  return HasAvx2() && __get_cpuid_count(7, 1, &eax, &ebx, &ecx, &edx) &&
         (eax & kAvxVnni);
}
#elif defined(__aarch64__) && defined(__linux__)
bool HasDotProduct() {
  constexpr unsigned long kAsimdDotProduct = 1 << 20;  // HWCAP_ASIMDDP
  return getauxval(AT_HWCAP) & kAsimdDotProduct;
}

bool HasI8mm() {
  constexpr unsigned long kI8mm = 1 << 13;  // HWCAP2_I8MM
  return getauxval(AT_HWCAP2) & kI8mm;
}
#elif defined(__aarch64__) && defined(__APPLE__)
bool Reports(const char* feature) {
  int value = 0;
  size_t size = sizeof(value);
  return sysctlbyname(feature, &value, &size, nullptr, 0) == 0 && value;
}

bool HasDotProduct() { return Reports("hw.optional.arm.FEAT_DotProd"); }
bool HasI8mm() { return Reports("hw.optional.arm.FEAT_I8MM"); }
#elif defined(__aarch64__)
bool HasDotProduct() { return false; }
bool HasI8mm() { return false; }
#endif

}  // namespace

std::vector<InstructionSet<FloatKernels>> FloatInstructionSets() {
  std::vector<InstructionSet<FloatKernels>> sets;
#if defined(__x86_64__)
  if (HasAvx512()) sets.push_back({"avx512", &kFloatAvx512});
  if (HasAvx2()) sets.push_back({"avx2", &kFloatAvx2});
#elif defined(__aarch64__)
  sets.push_back({"neon", &kFloatNeon});
#endif
  sets.push_back({"portable", &kFloatPortable});
  return sets;
}

std::vector<InstructionSet<Int8Kernels>> Int8InstructionSets() {
  std::vector<InstructionSet<Int8Kernels>> sets;
#if defined(__x86_64__)
  if (HasAvx512Vnni()) sets.push_back({"avx512vnni", &kInt8Avx512Vnni});
  if (HasAvxVnni()) sets.push_back({"avxvnni", &kInt8AvxVnni});
  if (HasAvx2()) sets.push_back({"avx2", &kInt8Avx2});
#elif defined(__aarch64__)
  if (HasI8mm()) sets.push_back({"neoni8mm", &kInt8NeonI8mm});
  if (HasDotProduct()) sets.push_back({"neondot", &kInt8NeonDot});
  sets.push_back({"neon", &kInt8Neon});
#endif
  sets.push_back({"portable", &kInt8Portable});
  return sets;
}

}  // namespace fsnet
