// Binds the core to TensorFlow as the CPU op FcfsConv2D.
#include <string>
#include <vector>

#include "core/dispatch.h"
#include "core/float_conv.h"
#include "tensorflow/core/framework/op.h"
#include "tensorflow/core/framework/op_kernel.h"
#include "tensorflow/core/framework/shape_inference.h"
#include "tensorflow/core/platform/threadpool.h"

namespace fsnet {
namespace {

namespace tf = tensorflow;
using tf::shape_inference::InferenceContext;
using tf::shape_inference::ShapeHandle;

absl::Status Check(const ConvShape& shape) {
  const std::string problem = CheckShape(shape);
  return problem.empty() ? absl::OkStatus()
                         : absl::InvalidArgumentError(problem);
}

const std::string& InstructionSetNames() {
  static const std::string names = Names(FloatInstructionSets());
  return names;
}

// The part of the shape that the attributes give.
class Attributes {
 public:
  template <typename Context>
  absl::Status Read(Context* context) {
    TF_RETURN_IF_ERROR(context->GetAttr("filters", &shape_.filters));
    TF_RETURN_IF_ERROR(context->GetAttr("groups", &shape_.groups));
    TF_RETURN_IF_ERROR(
        context->GetAttr("filter_stride", &shape_.filter_stride));
    TF_RETURN_IF_ERROR(context->GetAttr("pad_same", &pad_same_));
    TF_RETURN_IF_ERROR(ReadPair(context, "kernel_size", &Axis::kernel));
    TF_RETURN_IF_ERROR(ReadPair(context, "strides", &Axis::stride));
    TF_RETURN_IF_ERROR(ReadPair(context, "dilations", &Axis::dilation));
    TF_RETURN_IF_ERROR(ReadPair(context, "pad_before", &Axis::pad_before));
    TF_RETURN_IF_ERROR(ReadPair(context, "pad_after", &Axis::pad_after));
    shape_.channels = shape_.groups;
    return Check(shape_);
  }

  // Completes the shape with the operands' sizes, and checks the whole.
  absl::Status Complete(Index batch, Index height, Index width, Index channels,
                        Index summary_length, ConvShape& shape) const {
    shape = shape_;
    shape.batch = batch;
    shape.y.input = height;
    shape.x.input = width;
    shape.channels = channels;
    shape.summary_length = summary_length;
    TF_RETURN_IF_ERROR(Check(shape));
    for (Axis* axis : {&shape.y, &shape.x}) {
      if (pad_same_) PadSame(*axis);
      if (axis->input > 0 && axis->output() == 0) {
        return absl::InvalidArgumentError(absl::StrCat(
            "the padded image is smaller than the kernel: ", axis->padded(),
            " < ", axis->extent()));
      }
    }
    return Check(shape);
  }

  Index filters() const { return shape_.filters; }
  Index groups() const { return shape_.groups; }

 private:
  template <typename Context>
  absl::Status ReadPair(Context* context, const char* name,
                        Index Axis::* field) {
    std::vector<Index> pair;
    TF_RETURN_IF_ERROR(context->GetAttr(name, &pair));
    if (pair.size() != 2) {
      return absl::InvalidArgumentError(
          absl::StrCat(name, " must have 2 values. Received: ", pair.size()));
    }
    shape_.y.*field = pair[0];
    shape_.x.*field = pair[1];
    return absl::OkStatus();
  }

  ConvShape shape_;
  bool pad_same_ = false;
};

absl::Status InferShape(InferenceContext* c) {
  Attributes attributes;
  TF_RETURN_IF_ERROR(attributes.Read(c));
  ShapeHandle input, summary;
  TF_RETURN_IF_ERROR(c->WithRank(c->input(0), 4, &input));
  TF_RETURN_IF_ERROR(c->WithRank(c->input(1), 1, &summary));

  const auto known = [&](int axis) {
    return c->ValueKnown(c->Dim(input, axis));
  };
  const auto size = [&](int axis, Index otherwise) {
    return known(axis) ? c->Value(c->Dim(input, axis)) : otherwise;
  };
  ConvShape shape;
  TF_RETURN_IF_ERROR(attributes.Complete(
      0, size(1, 0), size(2, 0), size(3, attributes.groups()), 1, shape));
  c->set_output(
      0,
      c->MakeShape({c->Dim(input, 0),
                    known(1) ? c->MakeDim(shape.y.output()) : c->UnknownDim(),
                    known(2) ? c->MakeDim(shape.x.output()) : c->UnknownDim(),
                    attributes.filters()}));
  return absl::OkStatus();
}

class FcfsConv2D : public tf::OpKernel {
 public:
  explicit FcfsConv2D(tf::OpKernelConstruction* context) : OpKernel(context) {
    OP_REQUIRES_OK(context, attributes_.Read(context));
    OP_REQUIRES_OK(context, context->GetAttr("relu", &relu_));
    std::string name;
    OP_REQUIRES_OK(context, context->GetAttr("instruction_set", &name));
    kernels_ = FindKernels(FloatInstructionSets(), name);
    OP_REQUIRES(context, kernels_,
                absl::InvalidArgumentError(absl::StrCat(
                    "instruction_set must be one that this processor runs (",
                    InstructionSetNames(), "). Received: ", name)));
  }

  void Compute(tf::OpKernelContext* context) override {
    ConvShape shape;
    OP_REQUIRES_OK(context, CheckOperands(context, shape));
    tf::Tensor* output = nullptr;
    OP_REQUIRES_OK(
        context,
        context->allocate_output(
            0, {shape.batch, shape.y.output(), shape.x.output(), shape.filters},
            &output));
    if (output->NumElements() == 0) return;

    tf::thread::ThreadPool* pool =
        context->device()->tensorflow_cpu_worker_threads()->workers;
    const FloatConv conv(shape, *kernels_, pool->NumThreads());
    tf::Tensor scratch;
    OP_REQUIRES_OK(
        context,
        context->allocate_temp(tf::DT_UINT8, {conv.scratch_bytes()}, &scratch));

    // Not flat(), which aborts on a slice that is not aligned.
    const auto floats = [&](int input) {
      return static_cast<const float*>(context->input(input).data());
    };
    conv.Run(
        {floats(0), floats(1), context->num_inputs() > 2 ? floats(2) : nullptr,
         relu_, static_cast<float*>(output->data())},
        static_cast<std::byte*>(scratch.data()),
        [pool](Index count, const std::function<void(Index)>& task) {
          pool->TransformRangeConcurrently(1, count,
                                           [&](Index begin, Index end) {
                                             for (Index i = begin; i < end; ++i)
                                               task(i);
                                           });
        });
  }

 private:
  absl::Status CheckOperands(tf::OpKernelContext* context,
                             ConvShape& shape) const {
    const auto refuse = [&](const char* rule, int input) {
      return absl::InvalidArgumentError(absl::StrCat(
          rule, ". Received: ", context->input(input).shape().DebugString()));
    };
    const tf::Tensor& input = context->input(0);
    if (input.dims() != 4) return refuse("input must have rank 4", 0);
    if (context->input(1).dims() != 1) {
      return refuse("summary must have rank 1", 1);
    }
    if (context->num_inputs() > 3) return refuse("only one bias is taken", 3);
    if (context->num_inputs() == 3 &&
        context->input(2).shape() != tf::TensorShape{attributes_.filters()}) {
      return refuse("bias must have one value for each filter", 2);
    }
    return attributes_.Complete(input.dim_size(0), input.dim_size(1),
                                input.dim_size(2), input.dim_size(3),
                                context->input(1).NumElements(), shape);
  }

  Attributes attributes_;
  bool relu_ = false;
  const FloatKernels* kernels_ = nullptr;
};

REGISTER_OP("FcfsConv2D")
    .Input("input: float")
    .Input("summary: float")
    .Input("bias: bias_count * float")
    .Output("output: float")
    .Attr("bias_count: int >= 0")
    .Attr("filters: int")
    .Attr("filter_stride: int")
    .Attr("groups: int")
    .Attr("kernel_size: list(int)")
    .Attr("strides: list(int)")
    .Attr("dilations: list(int)")
    .Attr("pad_same: bool")
    .Attr("pad_before: list(int)")
    .Attr("pad_after: list(int)")
    .Attr("relu: bool")
    .Attr("instruction_set: string")
    .SetShapeFn(InferShape);

REGISTER_KERNEL_BUILDER(Name("FcfsConv2D").Device(tf::DEVICE_CPU), FcfsConv2D);

}  // namespace
}  // namespace fsnet

// Separated by spaces, fastest first.
extern "C" __attribute__((visibility("default"))) const char*
fsnet_instruction_sets() {
  return fsnet::InstructionSetNames().c_str();
}
