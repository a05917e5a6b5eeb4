#include "fsnet_tflm.h"

#include "fsnet_conv.h"
#include "fsnet_layer.h"
#include "tensorflow/lite/micro/kernels/kernel_util.h"
#include "tensorflow/lite/micro/micro_context.h"
#include "tensorflow/lite/micro/micro_log.h"

// Releases of tflite-micro keep their names in the global namespace, in tflite
// or in tflite::micro. From in here, all of those are found.
namespace tflite::micro {
namespace {

namespace kernel = ::fsnet::micro;

// All that an operator keeps in the arena.
struct State {
  int scratch_index;
  kernel::Tiling tiling;
};
constexpr size_t kStateBytes = 16;
static_assert(sizeof(State) <= kStateBytes, "Export counts on this size");

struct Tensors {
  Tensors(TfLiteContext* context, const TfLiteNode* node)
      : input(GetEvalInput(context, node, 0)),
        summary(GetEvalInput(context, node, 1)),
        output(GetEvalOutput(context, node, 0)) {}

  const TfLiteEvalTensor *input, *summary, *output;
};

bool IsInt8(const TfLiteEvalTensor* tensor, int most_axes) {
  return tensor && tensor->type == kTfLiteInt8 && tensor->dims &&
         tensor->dims->size >= 1 && tensor->dims->size <= most_axes;
}

// Fewer than four axes are read with ones in front.
kernel::Shape ShapeOf(const TfLiteEvalTensor* tensor) {
  int sizes[] = {1, 1, 1, 1};
  for (int i = 0, axes = tensor->dims->size; i < axes; ++i) {
    sizes[4 - axes + i] = tensor->dims->data[i];
  }
  return {sizes[0], sizes[1], sizes[2], sizes[3]};
}

kernel::Operator OperatorOf(const TfLiteNode* node, const Tensors& tensors) {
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
  return kernel::CheckOperator(OperatorOf(node, tensors));
}

void* Init(TfLiteContext* context, const char*, size_t) {
  return MicroContextAllocatePersistentBuffer(context, kStateBytes);
}

TfLiteStatus Prepare(TfLiteContext* context, TfLiteNode* node) {
  State* state = static_cast<State*>(node->user_data);
  if (const char* problem =
          state ? CheckNode(context, node) : "the arena is too small") {
    MicroPrintf("%s can't run: %s.", ::fsnet::kConvName, problem);
    return kTfLiteError;
  }
  const kernel::Layer layer =
      kernel::ReadLayer(OperatorOf(node, Tensors(context, node)));
  state->tiling = kernel::ChooseTiling(layer);
  return MicroContextRequestScratchBufferInArena(context, layer.scratch_bytes,
                                                 &state->scratch_index);
}

TfLiteStatus Invoke(TfLiteContext* context, TfLiteNode* node) {
  const State* state = static_cast<const State*>(node->user_data);
  const Tensors tensors(context, node);
  kernel::Convolve(kernel::ReadLayer(OperatorOf(node, tensors)), state->tiling,
                   tensors.input->data.int8, tensors.output->data.int8,
                   MicroContextGetScratchBuffer(context, state->scratch_index));
  return kTfLiteOk;
}

}  // namespace

TFLMRegistration* Register_FSNET_CONV_2D() {
  static TFLMRegistration registration;
  registration = RegisterOp(Init, Prepare, Invoke);
  return &registration;
}

}  // namespace tflite::micro
