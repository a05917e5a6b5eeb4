// Makes the int arrays that the runtime takes.
#ifndef FSNET_DELEGATE_INT_ARRAY_H_
#define FSNET_DELEGATE_INT_ARRAY_H_

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <new>

#include "delegate/tflite_abi.h"

namespace fsnet {

struct FreeMemory {
  void operator()(void* memory) const { std::free(memory); }
};
using OwnedIntArray = std::unique_ptr<tflite::IntArray, FreeMemory>;

template <typename Values>
OwnedIntArray MakeIntArray(const Values& values) {
  int* const memory =
      static_cast<int*>(std::malloc((values.size() + 1) * sizeof(int)));
  if (!memory) throw std::bad_alloc();
  memory[0] = values.size();
  std::copy(values.begin(), values.end(), memory + 1);
  return OwnedIntArray(reinterpret_cast<tflite::IntArray*>(memory));
}

}  // namespace fsnet

#endif  // FSNET_DELEGATE_INT_ARRAY_H_
