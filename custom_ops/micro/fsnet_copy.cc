#include "fsnet_copy.h"

#ifndef FSNET_LOOPS_HELIUM

#include <string.h>

namespace fsnet {
namespace micro {

void Copy(const int8_t* from, int count, int8_t* to) {
#ifdef FSNET_LOOPS_DSP
  using Word = int32_t __attribute__((aligned(1), may_alias));
  const auto copy_word = [&](int place) {
    *reinterpret_cast<Word*>(to + place) =
        *reinterpret_cast<const Word*>(from + place);
  };
  for (; count >= 16; count -= 16, from += 16, to += 16) {
    copy_word(0), copy_word(4), copy_word(8), copy_word(12);
  }
  for (; count >= 4; count -= 4, from += 4, to += 4) copy_word(0);
  while (count--) *to++ = *from++;
#else
  memcpy(to, from, count);
#endif
}

void CopyShifted(const int8_t* from, int count, int8_t* to) {
  for (; count >= 4; count -= 4, from += 4, to += 4) {
    uint32_t word;
    memcpy(&word, from, sizeof word);
    word = word >> 4 | static_cast<uint32_t>(from[4]) << 28;
    memcpy(to, &word, sizeof word);
  }
  for (; count; --count, ++from) *to++ = (from[0] >> 4 & 15) | from[1] * 16;
}

}  // namespace micro
}  // namespace fsnet

#endif  // FSNET_LOOPS_HELIUM
