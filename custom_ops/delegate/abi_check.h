#ifndef FSNET_DELEGATE_ABI_CHECK_H_
#define FSNET_DELEGATE_ABI_CHECK_H_

#include "delegate/tflite_abi.h"

namespace fsnet {

// Returns the name of a struct that does not look as tflite_abi.h lays it out,
// or null. It follows no pointer before the fields around it have passed.
const char* FindMisfit(const tflite::Context* context);

}  // namespace fsnet

#endif  // FSNET_DELEGATE_ABI_CHECK_H_
