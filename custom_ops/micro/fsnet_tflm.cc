#include "fsnet_tflm.h"

#include "fsnet_conv.h"
#include "fsnet_layer.h"
#include "tensorflow/lite/c/common.h"
#include "tensorflow/lite/micro/kernels/kernel_util.h"
#include "tensorflow/lite/micro/micro_log.h"

namespace fsnet {
namespace {

// All that an operator keeps in the arena.
struct State {
  int scratch_index;
  micro::Tiling tiling;
};
constexpr size_t kStateBytes = 16;
static_assert(sizeof(State) <= kStateBytes, "Export counts on this size");

struct Tensors {
  Tensors(TfLiteContext* context, const TfLiteNode* node)
      : input(context->GetEvalTensor(context, node->inputs->data[0])),
        summary(context->GetEvalTensor(context, node->inputs->data[1])),
        output(context->GetEvalTensor(context, node->outputs->data[0])) {}

  const TfLiteEvalTensor *input, *summary, *output;
};

bool IsInt8(const TfLiteEvalTensor* tensor, int most_axes) {
  return tensor && tensor->type == kTfLiteInt8 && tensor->dims &&
         tensor->dims->size >= 1 && tensor->dims->size <= most_axes;
}

// Fewer than four axes are read with ones in front.
micro::Shape ShapeOf(const TfLiteEvalTensor* tensor) {
  int sizes[] = {1, 1, 1, 1};
  for (int i = 0, axes = tensor->dims->size; i < axes; ++i) {
    sizes[4 - axes + i] = tensor->dims->data[i];
  }
  return {sizes[0], sizes[1], sizes[2], sizes[3]};
}

micro::Operator OperatorOf(const TfLiteNode* node, const Tensors& tensors) {
  return {node->custom_initial_data,
          static_cast<size_t>(node->custom_initial_data_size),
          tensors.summary->data.int8,
          tensors.summary->dims->data[0],
          ShapeOf(tensors.input),
          ShapeOf(tensors.output)};
}

const char* CheckNode(TfLiteContext* context, const TfLiteNode* node) {
  if (node->inputs->size != 2 || node->outputs->size != 1 ||
      node->inputs->data[0] < 0 || node->inputs->data[1] < 0 ||
      node->outputs->data[0] < 0) {
    return "it needs two inputs and one output";
  }
  const Tensors tensors(context, node);
  if (!IsInt8(tensors.input, 4) || !IsInt8(tensors.output, 4)) {
    return "its input and output must be int8, with one to four axes";
  }
  if (!IsInt8(tensors.summary, 1) || !tensors.summary->data.int8) {
    return "its summary must be a constant of int8, with one axis";
  }
  return micro::CheckOperator(OperatorOf(node, tensors));
}

void* Init(TfLiteContext* context, const char*, size_t) {
  return context->AllocatePersistentBuffer(context, kStateBytes);
}

TfLiteStatus Prepare(TfLiteContext* context, TfLiteNode* node) {
  State* state = static_cast<State*>(node->user_data);
  if (const char* problem =
          state ? CheckNode(context, node) : "the arena is too small") {
    MicroPrintf("%s can't run: %s.", kConvName, problem);
    return kTfLiteError;
  }
  const micro::Layer layer =
      micro::ReadLayer(OperatorOf(node, Tensors(context, node)));
  state->tiling = micro::ChooseTiling(layer);
  return context->RequestScratchBufferInArena(context, layer.scratch_bytes,
                                              &state->scratch_index);
}

TfLiteStatus Invoke(TfLiteContext* context, TfLiteNode* node) {
  const State* state = static_cast<const State*>(node->user_data);
  const Tensors tensors(context, node);
  micro::Convolve(micro::ReadLayer(OperatorOf(node, tensors)), state->tiling,
                  tensors.input->data.int8, tensors.output->data.int8,
                  context->GetScratchBuffer(context, state->scratch_index));
  return kTfLiteOk;
}

}  // namespace

TFLMRegistration* ConvRegistration() {
  static TFLMRegistration registration;
  registration = tflite::micro::RegisterOp(Init, Prepare, Invoke);
  return &registration;
}

}  // namespace fsnet
