// Counts checks, and draws seeded random numbers.
#ifndef FSNET_TESTS_HARNESS_H_
#define FSNET_TESTS_HARNESS_H_

#include <cstdint>
#include <cstdio>
#include <random>
#include <string>
#include <vector>

#include "core/shape.h"

namespace fsnet {

inline std::mt19937 generator(2020);
inline int passed = 0, failed = 0;

inline Index Between(Index least, Index most) {
  return std::uniform_int_distribution<Index>(least, most)(generator);
}

inline std::vector<std::int8_t> RandomCodes(Index size, int least = -128) {
  std::vector<std::int8_t> codes(size);
  for (std::int8_t& code : codes) code = Between(least, 127);
  return codes;
}

inline void Expect(bool holds, const std::string& what) {
  ++(holds ? passed : failed);
  if (!holds) std::printf("FAILED %s\n", what.c_str());
}

// Returns the exit status.
inline int Summarize(const std::string& subject) {
  std::printf("%s: %d checks held, %d did not\n", subject.c_str(), passed,
              failed);
  return failed != 0 || passed == 0;
}

}  // namespace fsnet

#endif  // FSNET_TESTS_HARNESS_H_
