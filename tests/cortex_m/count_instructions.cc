// Prints the kernel's instructions beside those that the same inner loops take
// for the dense layer, and fails if FCFS has lost its lead.
#include "measured_layers.h"
#include "micro/fsnet_loops.h"

int main() {
  using namespace fsnet;
  std::printf("%-30s %7s %9s %9s %6s %9s\n", "instructions", "scratch", "dense",
              "8 bits", "gain", "4 bits");
  for (const MeasuredLayer& measured : kMeasuredLayers) {
    const MicroCase layer = measured.Draw(8);
    const Measurement ours = Measure(layer), dense = Measure(Expanded(layer));
    const double gain = 1.0 * dense.instructions / ours.instructions;
    std::printf("%-30s %7d %9d %9d %6.2f %9d\n", measured.name,
                measured.scratch_bytes, dense.instructions, ours.instructions,
                gain, Measure(measured.Draw(4)).instructions);
    const std::string name = measured.name;
    Expect(ours.output == dense.output, name + " equals the dense layer");
    if (name.find("ratio 4") != name.npos) {
      Expect(ours.fcfs && gain > 1.25, name + " gains by FCFS");
    }
  }
  return Summarize(std::string("instructions on ") + micro::kLoopsName);
}
