// Batch norm in training, and its gradients, each in two passes over the
// pixels. Memory limits them, so one version serves every instruction set.
#ifndef FSNET_CORE_BATCH_NORM_H_
#define FSNET_CORE_BATCH_NORM_H_

#include "core/shape.h"
#include "core/workers.h"

namespace fsnet {

// Images are (pixels, channels), and all else has one value for each channel.
// The results do not depend on the number of threads.
struct BatchNorm {
  Index pixels, channels;
  float epsilon;
  Index max_threads;
  RunWorkers run_workers;

  // The variance is the biased one.
  void Forward(const float* input, const float* scale, const float* offset,
               float* output, float* mean, float* variance) const;

  void Backward(const float* input, const float* scale, const float* mean,
                const float* variance, const float* output_gradient,
                float* input_gradient, float* scale_gradient,
                float* offset_gradient) const;
};

}  // namespace fsnet

#endif  // FSNET_CORE_BATCH_NORM_H_
