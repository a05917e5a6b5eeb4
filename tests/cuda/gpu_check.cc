// Runs the CUDA kernels on a GPU.
//
//   gpu_check check N   holds them to a direct convolution on the CPU, on N
//                       random shapes and some chosen ones
//   gpu_check time      prints their milliseconds as CSV
#include <chrono>

#include "gpu_case.h"

namespace fsnet {
namespace {

void ExpectExact(const ConvShape& s) {
  if (OutputSize(s) == 0) return;
  const FloatCase c(s);
  const bool in_chunks = Between(0, 1);
  const GpuCase gpu(
      c, in_chunks ? Between(1, 4) * s.input_size() : cuda::kMostProducts);
  gpu.FillWithNans();
  gpu.Forward();
  gpu.Backward();
  const std::vector<float> output = gpu.output.Read(),
                           input = gpu.input_gradient.Read(),
                           summary = gpu.summary_gradient.Read();
  const Gradients<double> expected = c.DirectGradients();
  Expect(IsClose(output, c.DirectOutput()), "output", s);
  Expect(IsClose(input, expected.input), "input gradient", s);
  Expect(IsClose(summary, expected.summary), "summary gradient", s);

  gpu.FillWithNans();
  gpu.Forward();
  gpu.Backward(true, false);
  gpu.Backward(false, true);
  Expect(output == gpu.output.Read(), "the same output again", s);
  Expect(input == gpu.input_gradient.Read() &&
             summary == gpu.summary_gradient.Read(),
         "the same gradients one at a time", s);
}

int Check(int random_count, const std::string& device) {
  RandomShapes(random_count, ExpectExact);
  ShapesThatAreCutUp(ExpectExact);
  HugeSteps(ExpectExact);
  for (Index size : {1, 15, 16, 17, 63, 64, 65})
    ExpectExact(Aligned(1, 1, size, size, (size + 1) / 2));
  return Summarize("CUDA kernels on " + device);
}

// The best of some rounds, as against_cudnn.py takes it.
template <typename Work>
double Milliseconds(const Work& work) {
  constexpr int kRounds = 6, kRuns = 20;
  double best = INFINITY;
  for (int round = 0; round < kRounds; ++round) {
    Require(cudaDeviceSynchronize(), "run");
    const auto start = std::chrono::steady_clock::now();
    for (int run = 0; run < kRuns; ++run) work();
    Require(cudaDeviceSynchronize(), "run");
    const std::chrono::duration<double, std::milli> time =
        std::chrono::steady_clock::now() - start;
    best = std::min(best, time.count() / kRuns);
  }
  return best;
}

// The 3x3 layers of ResNet-20 and of ResNet-18, at ratio 4.
int Time() {
  constexpr int kLayers[][3] = {{128, 32, 16}, {128, 16, 32}, {128, 8, 64},
                                {32, 56, 64},  {32, 28, 128}, {32, 14, 256},
                                {32, 7, 512}};
  std::puts("batch,side,channels,forward_ms,gradients_ms");
  for (const auto& [batch, side, channels] : kLayers) {
    FloatCase c(Aligned(batch, side, side, channels, channels));
    c.bias.clear();
    c.relu = false;
    const GpuCase gpu(c, cuda::kMostProducts);
    const double forward = Milliseconds([&] { gpu.Forward(); });
    const double gradients = Milliseconds([&] { gpu.Backward(); });
    std::printf("%d,%d,%d,%.4f,%.4f\n", batch, side, channels, forward,
                gradients);
  }
  return 0;
}

}  // namespace
}  // namespace fsnet

int main(int count, char** arguments) {
  using namespace fsnet;
  const std::string task = count > 1 ? arguments[1] : "";
  const bool checks = task == "check" && count == 3;
  if (!checks && task != "time") {
    std::fputs("Usage: gpu_check check N, or gpu_check time\n", stderr);
    return 2;
  }
  cudaDeviceProp device;
  Require(cudaGetDeviceProperties(&device, 0), "find a GPU");
  return checks ? Check(std::atoi(arguments[2]), device.name) : Time();
}
