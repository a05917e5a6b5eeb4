// Short copies, which a C library that is built for size makes byte by byte.
#ifndef FSNET_MICRO_COPY_H_
#define FSNET_MICRO_COPY_H_

#include "fsnet_loops.h"

namespace fsnet {
namespace micro {

#ifndef FSNET_LOOPS_HELIUM

void Copy(const int8_t* from, int count, int8_t* to);

// Fills `count` bytes with the 4-bit codes from the later one of `from[0]` on.
void CopyShifted(const int8_t* from, int count, int8_t* to);

#else  // Here a call would cost as much as the copy.

// clang-format off
inline void Copy(const int8_t* from, int count, int8_t* to) {
  asm volatile(
      "wlstp.8 lr, %[count], 2f\n"
  "1:  vldrb.u8 q0, [%[from]], #16\n"
      "vstrb.8 q0, [%[to]], #16\n"
      "letp lr, 1b\n"
  "2:\n"
      : [from] "+&r"(from), [to] "+&r"(to)
      : [count] "r"(count)
      : "q0", "lr", "memory");
}

inline void CopyShifted(const int8_t* from, int count, int8_t* to) {
  asm volatile(
      "wlstp.8 lr, %[count], 2f\n"
  "1:  vldrb.u8 q1, [%[from], #1]\n"
      "vldrb.u8 q0, [%[from]], #16\n"
      "vshr.u8 q0, q0, #4\n"
      "vsli.8 q0, q1, #4\n"
      "vstrb.8 q0, [%[to]], #16\n"
      "letp lr, 1b\n"
  "2:\n"
      : [from] "+&r"(from), [to] "+&r"(to)
      : [count] "r"(count)
      : "q0", "q1", "lr", "memory");
}
// clang-format on

#endif

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_MICRO_COPY_H_
