// What the wheel's interpreter calls for its `custom_op_registerers`.
#include "declarations.h"
#include "fsnet_tflm.h"

extern "C" bool RegisterFsnet(tflite::micro::MicroOpResolver* resolver) {
  return resolver->AddCustom(fsnet::kConvName, fsnet::ConvRegistration()) ==
         tflite::micro::kTfLiteOk;
}
