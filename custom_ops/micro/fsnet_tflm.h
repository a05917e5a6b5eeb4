// The FS convolution as a custom operator of tflite-micro. Register it with:
//
//   resolver.AddCustom(fsnet::kConvName, fsnet::ConvRegistration());
#ifndef FSNET_MICRO_TFLM_H_
#define FSNET_MICRO_TFLM_H_

#include "tensorflow/lite/micro/micro_common.h"

namespace tflite::micro {

TFLMRegistration* Register_FSNET_CONV_2D();

}  // namespace tflite::micro

namespace fsnet {

constexpr const char* kConvName = "FSNET_CONV_2D";

inline auto* ConvRegistration() {
  return tflite::micro::Register_FSNET_CONV_2D();
}

}  // namespace fsnet

#endif  // FSNET_MICRO_TFLM_H_
