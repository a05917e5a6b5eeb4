#include "delegate/matcher.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "delegate/kernel_chain.h"

namespace fsnet {
namespace {

using tflite::Activation;
using tflite::Builtin;
using tflite::Type;

// Above these, float32 no longer holds a result to within a step.
constexpr double kLargestConvMultiplier = 256;
constexpr double kLargestAddMultiplier = 4096;
constexpr Index kMostStemChannels = 4;
constexpr Index kLargestSmallKernel = 4096;

std::optional<CodeRange> RangeOf(Activation activation, Quantization output) {
  const auto code = [&](float real) -> int {
    return std::clamp(std::round(real / output.scale) + output.zero_point,
                      -128.0f, 127.0f);
  };
  switch (activation) {
    case Activation::kNone:
      return CodeRange{};
    case Activation::kRelu:
      return CodeRange{code(0), INT8_MAX};
    case Activation::kReluMinus1To1:
      return CodeRange{code(-1), code(1)};
    case Activation::kRelu6:
      return CodeRange{code(0), code(6)};
  }
  return std::nullopt;
}

std::optional<Int8Layer> ReadLayer(const Graph& graph, const Operator& conv,
                                   KernelChain& chain) {
  const Index filters = chain.dims[0];
  const auto input = graph.QuantizationOf(conv.inputs[0]);
  const auto output = graph.QuantizationOf(conv.outputs[0]);
  const auto bias = graph.Int32Constant(conv.inputs[2]);
  const std::vector<float> scales = graph.FilterScales(conv.inputs[1], filters);
  if (!input || !output || !bias || bias->size != filters || scales.empty() ||
      graph.TensorOf(conv.inputs[2], Type::kInt32)->zero_point) {
    return std::nullopt;
  }
  const auto range =
      RangeOf(conv.options_as<tflite::ConvOptions>()->activation, *output);
  if (!range) return std::nullopt;

  Int8Layer layer{std::move(chain.summary), std::move(chain.signs), {},    {},
                  input->zero_point,        output->zero_point,     *range};
  for (Index i = 0; i < filters; ++i) {
    const double multiplier = 1.0 * input->scale * scales[i] / output->scale;
    if (multiplier > kLargestConvMultiplier) return std::nullopt;
    layer.bias.push_back((*bias)[i]);
    layer.multipliers.push_back(multiplier);
  }
  return layer;
}

std::unique_ptr<Step> MatchConv(const Graph& graph, const Operator& conv,
                                KernelChain& chain) {
  const auto& options = *conv.options_as<tflite::ConvOptions>();
  const ConvShape shape{
      1,
      {1, chain.dims[1], options.stride_y, options.dilation_y},
      {1, chain.dims[2], options.stride_x, options.dilation_x},
      chain.dims[3],
      chain.dims[0],
      1,
      chain.filter_stride,
      static_cast<Index>(chain.summary.size())};
  const bool same = options.padding == tflite::Padding::kSame;
  if (!CheckShape(shape).empty() ||
      (!same && options.padding != tflite::Padding::kValid))
    return nullptr;
  auto layer = ReadLayer(graph, conv, chain);
  if (!layer) return nullptr;
  return MakeConvStep(conv.inputs[0], conv.outputs[0], shape, same,
                      std::move(*layer));
}

std::unique_ptr<Step> MatchAdd(const Graph& graph, const Operator& add) {
  const auto a = graph.QuantizationOf(add.inputs[0]);
  const auto b = graph.QuantizationOf(add.inputs[1]);
  const auto output = graph.QuantizationOf(add.outputs[0]);
  if (!a || !b || !output) return nullptr;
  const auto dims = [&](int input) {
    return DimsOf(*graph.TensorOf(add.inputs[input], Type::kInt8));
  };
  const auto range =
      RangeOf(add.options_as<tflite::ArithmeticOptions>()->activation, *output);
  const double a_multiplier = 1.0 * a->scale / output->scale;
  const double b_multiplier = 1.0 * b->scale / output->scale;
  if (!range || dims(0) != dims(1) || dims(0).size() != 4 ||
      std::max(a_multiplier, b_multiplier) > kLargestAddMultiplier) {
    return nullptr;
  }
  const double offset = output->zero_point - a->zero_point * a_multiplier -
                        b->zero_point * b_multiplier;
  return MakeAddStep(
      add.inputs[0], add.inputs[1], add.outputs[0],
      {static_cast<float>(a_multiplier), static_cast<float>(b_multiplier),
       static_cast<float>(offset), *range});
}

// A MUL or ADD by one constant for each channel, or by one for all.
std::unique_ptr<Step> MatchRescale(const Graph& graph, const Operator& op) {
  const auto constant = graph.Int8Constant(op.inputs[1]);
  const auto input = graph.QuantizationOf(op.inputs[0]);
  const auto operand = graph.QuantizationOf(op.inputs[1]);
  const auto output = graph.QuantizationOf(op.outputs[0]);
  if (!constant || !input || !operand || !output || constant->dims.size() > 4)
    return nullptr;
  const Dims dims = DimsOf(*graph.TensorOf(op.inputs[0], Type::kInt8));
  const bool by_channel =
      constant->size == 1 ||
      (dims.size() == 4 && constant->dims.back() == constant->size &&
       dims[3] == constant->size);
  const auto range =
      RangeOf(op.options_as<tflite::ArithmeticOptions>()->activation, *output);
  if (!by_channel || !range) return nullptr;

  ChannelRescaling rescaling{{}, {}, *range};
  const bool is_mul = op.builtin == Builtin::kMul;
  for (Index i = 0; i < constant->size; ++i) {
    const double value =
        1.0 * operand->scale * ((*constant)[i] - operand->zero_point);
    const double multiplier =
        (is_mul ? value : 1) * input->scale / output->scale;
    const double addend = is_mul ? 0 : value / output->scale;
    if (std::max(std::abs(multiplier), std::abs(addend) / 128) >
        kLargestAddMultiplier)
      return nullptr;
    rescaling.multipliers.push_back(multiplier);
    rescaling.offsets.push_back(output->zero_point + addend -
                                input->zero_point * multiplier);
  }
  return MakeRescaleStep(op.inputs[0], op.outputs[0], std::move(rescaling));
}

// Export stores stems and small layers whole. Larger constant kernels are left
// to the runtime, whose kernels for them are as good.
std::unique_ptr<Step> MatchSmallConv(const Graph& graph, const Operator& conv) {
  const auto kernel = graph.Int8Constant(conv.inputs[1]);
  const tflite::Tensor* input = graph.TensorOf(conv.inputs[0], Type::kInt8);
  if (!kernel || !input || kernel->dims.size() != 4 ||
      (kernel->dims[3] > kMostStemChannels &&
       kernel->size > kLargestSmallKernel))
    return nullptr;
  const Dims dims = DimsOf(*input);
  if (dims.size() != 4 || dims[3] != kernel->dims[3]) return nullptr;
  KernelChain whole{kernel->dims,
                    {kernel->bytes, kernel->bytes + kernel->size},
                    kernel->size / kernel->dims[0],
                    std::vector<std::int8_t>(kernel->dims[0], 1),
                    {},
                    nullptr};
  return MatchConv(graph, conv, whole);
}

bool IsWellFormed(const Graph& graph, const Operator& op) {
  return op.options && op.outputs.size() == 1 && graph.Producer(op.outputs[0]);
}

Claims ClaimFsLayers(const Graph& graph) {
  Claims claims;
  std::map<const Operator*, int> index_readers;
  for (const Operator& op : graph.operators()) {
    if (!op.Is(Builtin::kConv2D, 3) || !IsWellFormed(graph, op)) continue;
    auto chain = MatchKernelChain(graph, op.inputs[1]);
    auto step = chain ? MatchConv(graph, op, *chain) : nullptr;
    if (!step) continue;
    claims[op.index] = std::move(step);
    for (const Operator* link : chain->operators) claims[link->index] = nullptr;
    if (chain->index_sum) ++index_readers[chain->index_sum];
  }
  for (const auto& [sum, readers] : index_readers) {
    if (readers == graph.Readers(sum->outputs[0])) claims[sum->index] = nullptr;
  }
  return claims;
}

std::unique_ptr<Step> MatchNeighbour(const Graph& graph, const Operator& op,
                                     const Claims& claims) {
  const auto is_ours = [&](int tensor) {
    const Operator* producer = graph.Producer(tensor);
    return producer && claims.count(producer->index) &&
           claims.at(producer->index);
  };
  if (op.Is(Builtin::kConv2D, 3)) return MatchSmallConv(graph, op);
  const bool is_add = op.Is(Builtin::kAdd, 2);
  if (!is_add && !op.Is(Builtin::kMul, 2)) return nullptr;
  if (!is_ours(op.inputs[0]) && !is_ours(op.inputs[1])) return nullptr;
  if (auto step = MatchRescale(graph, op)) return step;
  return is_add ? MatchAdd(graph, op) : nullptr;
}

}  // namespace

Claims ClaimOperators(const Graph& graph) {
  Claims claims = ClaimFsLayers(graph);
  for (const Operator& op : graph.operators()) {
    if (claims.empty() || claims.count(op.index) || !IsWellFormed(graph, op))
      continue;
    if (auto step = MatchNeighbour(graph, op, claims))
      claims[op.index] = std::move(step);
  }
  return claims;
}

}  // namespace fsnet
