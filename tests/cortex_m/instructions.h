// Counts instructions under `qemu-system-arm -icount shift=0`, where each one
// moves the clock on by the same time.
#ifndef FSNET_TESTS_INSTRUCTIONS_H_
#define FSNET_TESTS_INSTRUCTIONS_H_

#include <cstdint>

namespace fsnet {

// SysTick has 24 bits, which last for about 500 million instructions.
template <typename Work>
int CountTicks(const Work& work) {
  auto* systick = reinterpret_cast<volatile std::uint32_t*>(0xE000E010);
  systick[1] = 0xFFFFFF;  // From where it counts down.
  systick[0] = 5;         // On, by the processor's clock.
  const std::uint32_t before = systick[2];
  work();
  return (before - systick[2]) & 0xFFFFFF;
}

// Right to within a tick, which is at most 40 instructions.
template <typename Work>
int CountInstructions(const Work& work) {
  constexpr int kKnown = 2000000;
  static const int known_ticks = CountTicks([] {
    int left = kKnown / 2;
    asm volatile("1: subs %0, #1\n bne 1b" : "+l"(left) : : "cc");
  });
  return std::int64_t{CountTicks(work)} * kKnown / known_ticks;
}

}  // namespace fsnet

#endif  // FSNET_TESTS_INSTRUCTIONS_H_
