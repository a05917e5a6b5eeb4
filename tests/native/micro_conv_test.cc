// The microcontroller kernel against a plain convolution. `make cortex-m` also
// runs this program under qemu, for the other two inner loops.
#include <functional>

#include "micro/fsnet_conv.h"
#include "micro/fsnet_loops.h"
#include "micro_random_cases.h"

namespace fsnet {
namespace {

// ASan sees what leaves a vector. Without it, margins show stray writes.
#ifdef __SANITIZE_ADDRESS__
constexpr int kMargin = 0;
#else
constexpr int kMargin = 64;
#endif
constexpr std::int8_t kUntouched = 0x5A;

struct Guarded {
  explicit Guarded(int size) : bytes(size + 2 * kMargin, kUntouched) {}

  std::int8_t* data() { return bytes.data() + kMargin; }
  bool intact() const {
    return std::count(bytes.begin(), bytes.begin() + kMargin, kUntouched) +
               std::count(bytes.end() - kMargin, bytes.end(), kUntouched) ==
           2 * kMargin;
  }

  std::vector<std::int8_t> bytes;
};

// Returns whether it ran by FCFS.
bool ExpectRuns(const micro::Operator& op, const std::int8_t* input,
                const std::vector<std::int8_t>* expected, int output_size,
                const std::string& name) {
  const micro::Layer layer = micro::ReadLayer(op);
  const micro::Tiling tiling = micro::ChooseTiling(layer);
  Guarded output(output_size), scratch(layer.scratch_bytes);
  micro::Convolve(layer, tiling, input, output.data(), scratch.data());
  Expect(output.intact() && scratch.intact(), name + " stays in its memory");
  if (expected) {
    Expect(std::equal(expected->begin(), expected->end(), output.data()),
           name + " equals the plain convolution");
  }
  return tiling.fcfs;
}

bool ExpectExact(const MicroCase& layer, const std::string& name) {
  const MicroOperator op(layer);
  if (const char* problem = micro::CheckOperator(op.view())) {
    Expect(false, name + ": " + problem);
    return false;
  }
  const std::vector<std::int8_t> expected = PlainConvolution(layer);
  return ExpectRuns(op.view(), layer.input.data(), &expected,
                    layer.output_size(), name);
}

void TestRandomLayers() {
  constexpr int kLayers = 1500;
  int by_fcfs = 0;
  for (int i = 0; i < kLayers; ++i) {
    by_fcfs += ExpectExact(RandomMicroCase(), "layer " + std::to_string(i));
  }
  Expect(by_fcfs > kLayers / 15 && by_fcfs < kLayers * 4 / 5,
         "both ways run often: " + std::to_string(by_fcfs) + " by FCFS");
}

void TestUsualLayersRunByFcfs() {
  for (const int stride : {1, 2}) {
    for (const int rows : {1, 2, 3}) {
      for (const int scratch_bytes : {3072, 16384}) {
        MicroCase layer = SquareCase(16, 32, 24, 3, stride, 32 * rows);
        layer.scratch_bytes = scratch_bytes;
        layer.Fill();
        const std::string name = "stride " + std::to_string(stride) +
                                 ", rows " + std::to_string(rows);
        Expect(ExpectExact(layer, name) || (stride == 2 && rows == 3),
               name + " runs by FCFS");
      }
    }
  }
}

// The largest products, where 4-bit codes are closest to overflowing.
void TestExtremeCodes() {
  for (const int bits : {8, 4}) {
    for (const int channels : {496, 512, 1024}) {
      for (const int side : {1, 3}) {
        MicroCase layer = SquareCase(side, channels, 5, 3, 1, channels);
        layer.bits = bits;
        layer.scratch_bytes = 32768;
        layer.input_zero_point = 127;
        layer.Fill();
        layer.codes.assign(layer.length, bits == 8 ? -127 : -8);
        layer.input.assign(layer.input.size(), -128);
        layer.shifts.assign(layer.filters, bits == 8 ? -21 : -17);
        ExpectExact(layer, "extreme codes on " + std::to_string(channels));
      }
    }
  }
}

void TestBadOperatorsAreNamed() {
  MicroCase layer = SquareCase(5, 8, 4, 3, 1, 16);
  layer.starts = {0, 1, 2, 3};
  layer.Fill();
  const auto expect = [&](const char* words,
                          const std::function<void(MicroOperator&)>& damage) {
    MicroOperator op(layer);
    damage(op);
    const char* problem = micro::CheckOperator(op.view());
    Expect(problem && std::strstr(problem, words), words);
  };
  using Op = MicroOperator;
  expect("no options", [](Op& op) { op.options.clear(); });
  expect("another version", [](Op& op) { op.options[0] = 2; });
  expect("cut short", [](Op& op) { op.options.resize(47); });
  expect("wrong length", [](Op& op) { op.options.pop_back(); });
  expect("bits", [](Op& op) { op.options[1] = 2; });
  expect("flags", [](Op& op) { op.options[2] |= 4; });
  expect("range is empty",
         [](Op& op) { std::swap(op.options[6], op.options[7]); });
  expect("scratch", [](Op& op) { op.options[45] = 1; });
  expect("multiplier", [](Op& op) { op.options[48 + 16 + 3] = 0; });
  expect("outside the summary", [](Op& op) { op.options[48 + 32] = 64; });
  expect("sign", [](Op& op) { op.options.back() |= 0xC0; });
  expect("shorter", [](Op& op) { op.summary.pop_back(); });
  expect("empty", [](Op& op) { op.input.height = 0; });
  expect("output's size", [](Op& op) { ++op.output.width; });
  expect("output's size", [](Op& op) { ++op.output.batch; });
  expect("channels", [](Op& op) { ++op.input.channels; });
  expect("channels", [](Op& op) { ++op.output.channels; });
}

void TestDamagedOptionsAreRefusedOrSafe() {
  for (int i = 0; i < 300; ++i) {
    const MicroCase layer = RandomMicroCase();
    const MicroOperator whole(layer);
    for (int trial = 0; trial < 4; ++trial) {
      MicroOperator op = whole;
      // Not the top bytes of the scratch size, which the runtime has to find.
      const int place =
          OneIn(4) ? Between(48, op.options.size() - 1) : Between(0, 45);
      op.options[place] ^= OneIn(2) ? 1 << Between(0, 7) : Between(1, 255);
      if (micro::CheckOperator(op.view())) continue;
      ExpectRuns(op.view(), layer.input.data(), nullptr, layer.output_size(),
                 "damaged layer " + std::to_string(i));
    }
  }
}

}  // namespace
}  // namespace fsnet

int main() {
  fsnet::TestRandomLayers();
  fsnet::TestUsualLayersRunByFcfs();
  fsnet::TestExtremeCodes();
  fsnet::TestBadOperatorsAreNamed();
  fsnet::TestDamagedOptionsAreRefusedOrSafe();
  return fsnet::Summarize(std::string("micro on ") + fsnet::micro::kLoopsName);
}
