// A convolution's operands in a GPU's memory. Any error of CUDA's ends the
// program.
#ifndef FSNET_TESTS_GPU_CASE_H_
#define FSNET_TESTS_GPU_CASE_H_

#include <cuda_runtime.h>

#include <cstdlib>

#include "cuda/launch.h"
#include "float_cases.h"

namespace fsnet {

inline void Require(const char* problem, const char* step) {
  if (!problem) return;
  std::fprintf(stderr, "FAILED to %s: %s\n", step, problem);
  std::exit(1);
}

inline void Require(cudaError_t error, const char* step) {
  Require(error == cudaSuccess ? nullptr : cudaGetErrorString(error), step);
}

// Of exactly its size, so that the sanitizer sees a step past the end.
template <typename T>
class GpuArray {
 public:
  explicit GpuArray(Index size) : size_(size) {
    if (size) Require(cudaMalloc(&data_, bytes()), "allocate");
  }
  explicit GpuArray(const std::vector<T>& values) : GpuArray(values.size()) {
    Copy(data_, values.data(), cudaMemcpyHostToDevice);
  }
  GpuArray(const GpuArray&) = delete;
  GpuArray& operator=(const GpuArray&) = delete;
  ~GpuArray() { cudaFree(data_); }

  // Null if it is empty.
  T* get() const { return data_; }

  // NaNs show a value that is read too early, or never written.
  void FillWithNans() const {
    if (size_) Require(cudaMemset(data_, 0xff, bytes()), "fill");
  }

  std::vector<T> Read() const {
    std::vector<T> values(size_);
    Copy(values.data(), data_, cudaMemcpyDeviceToHost);
    return values;
  }

 private:
  std::size_t bytes() const { return size_ * sizeof(T); }

  void Copy(T* to, const T* from, cudaMemcpyKind kind) const {
    if (size_) Require(cudaMemcpy(to, from, bytes(), kind), "copy");
  }

  const Index size_;
  T* data_ = nullptr;
};

// The passes are queued on the default stream, which Read waits for.
struct GpuCase {
  GpuCase(const FloatCase& c, Index most_products)
      : schedule(c.shape, most_products),
        relu(c.relu),
        input(c.input),
        summary(c.summary),
        bias(c.bias),
        output_gradient(c.output_gradient),
        output(OutputSize(c.shape)),
        input_gradient(c.shape.input_size()),
        summary_gradient(c.shape.summary_length),
        forward_scratch(schedule.forward_bytes),
        backward_scratch(schedule.backward_bytes) {}

  void FillWithNans() const {
    for (const auto* result : {&output, &input_gradient, &summary_gradient})
      result->FillWithNans();
    forward_scratch.FillWithNans();
    backward_scratch.FillWithNans();
  }

  void Forward() const {
    const FloatOperands operands = {input.get(), summary.get(), bias.get(),
                                    relu, output.get()};
    Require(cuda::Launch(schedule, operands, forward_scratch.get(), nullptr),
            "launch the forward pass");
  }

  void Backward(bool to_input = true, bool to_summary = true) const {
    const GradientOperands operands = {
        input.get(), summary.get(), output_gradient.get(),
        to_input ? input_gradient.get() : nullptr,
        to_summary ? summary_gradient.get() : nullptr};
    Require(cuda::Launch(schedule, operands, backward_scratch.get(), nullptr),
            "launch the gradients");
  }

  const cuda::Schedule schedule;
  const bool relu;
  const GpuArray<float> input, summary, bias, output_gradient;
  const GpuArray<float> output, input_gradient, summary_gradient;
  const GpuArray<std::byte> forward_scratch, backward_scratch;
};

}  // namespace fsnet

#endif  // FSNET_TESTS_GPU_CASE_H_
