// The operators that the delegate runs, apart from the runtime's structs.
#ifndef FSNET_DELEGATE_STEPS_H_
#define FSNET_DELEGATE_STEPS_H_

#include <array>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "core/int8_conv.h"
#include "delegate/graph.h"

namespace fsnet {

class Step {
 public:
  static constexpr int kMostInputs = 2;
  using Inputs = std::array<const std::int8_t*, kMostInputs>;

  Step(std::vector<int> inputs, int output)
      : inputs(std::move(inputs)), output(output) {}
  virtual ~Step() = default;

  // Takes inputs of four axes, and returns the output's. Throws
  // std::runtime_error for inputs that do not fit.
  virtual Dims Prepare(const std::vector<Dims>& input_dims,
                       const Int8Kernels& kernels, Index threads) = 0;

  virtual std::string Describe() const = 0;
  virtual Index scratch_bytes() const { return 0; }
  virtual Index tasks() const = 0;
  virtual void RunTask(Index task, const Inputs& from, std::int8_t* to,
                       std::byte* scratch) const = 0;

  // The runtime's tensors.
  const std::vector<int> inputs;
  const int output;
};

// `kernel` is the shape for one pixel and one group.
std::unique_ptr<Step> MakeConvStep(int input, int output,
                                   const ConvShape& kernel, bool pad_same,
                                   Int8Layer layer);

std::unique_ptr<Step> MakeAddStep(int a, int b, int output,
                                  const Int8Addition& addition);

// A code becomes code * multiplier + offset, with one pair for each channel or
// one for all.
struct ChannelRescaling {
  std::vector<float> multipliers, offsets;
  CodeRange range;
};

std::unique_ptr<Step> MakeRescaleStep(int input, int output,
                                      ChannelRescaling rescaling);

}  // namespace fsnet

#endif  // FSNET_DELEGATE_STEPS_H_
