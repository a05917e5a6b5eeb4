// Defines the ops FcfsConv2D and FcfsConv2DGrad, and runs them on the CPU.
#include <string>

#include "core/dispatch.h"
#include "core/float_conv.h"
#include "core/float_gradient.h"
#include "tensorflow/core/framework/op.h"
#include "tensorflow/core/framework/shape_inference.h"
#include "tensorflow/cpu_workers.h"
#include "tensorflow/op_kernels.h"

namespace fsnet {
namespace {

using tf::shape_inference::InferenceContext;
using tf::shape_inference::ShapeHandle;

const std::string& InstructionSetNames() {
  static const std::string names = Names(FloatInstructionSets());
  return names;
}

absl::Status InferOutput(InferenceContext* c, ShapeHandle& output) {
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
  output =
      c->MakeShape({c->Dim(input, 0),
                    known(1) ? c->MakeDim(shape.y.output()) : c->UnknownDim(),
                    known(2) ? c->MakeDim(shape.x.output()) : c->UnknownDim(),
                    attributes.filters()});
  return absl::OkStatus();
}

absl::Status InferForward(InferenceContext* c) {
  ShapeHandle output;
  TF_RETURN_IF_ERROR(InferOutput(c, output));
  c->set_output(0, output);
  return absl::OkStatus();
}

absl::Status InferGradients(InferenceContext* c) {
  ShapeHandle output, merged;
  TF_RETURN_IF_ERROR(InferOutput(c, output));
  if (!c->Merge(output, c->input(2), &merged).ok()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "output_gradient must have the output's shape, ",
        c->DebugString(output), ". Received: ", c->DebugString(c->input(2))));
  }
  for (int i = 0; i < 2; ++i) {
    bool wanted;
    TF_RETURN_IF_ERROR(c->GetAttr(kWantedAttributes[i], &wanted));
    c->set_output(i, wanted ? c->input(i) : c->Vector(0));
  }
  return absl::OkStatus();
}

class Cpu {
 public:
  absl::Status Read(tf::OpKernelConstruction* context) {
    std::string name;
    TF_RETURN_IF_ERROR(context->GetAttr("instruction_set", &name));
    kernels_ = FindKernels(FloatInstructionSets(), name);
    if (kernels_) return absl::OkStatus();
    return absl::InvalidArgumentError(
        absl::StrCat("instruction_set must be one that this processor runs (",
                     InstructionSetNames(), "). Received: ", name));
  }

  absl::Status Forward(tf::OpKernelContext* context, const ConvShape& shape,
                       const FloatOperands& operands) const {
    return Run<FloatConv>(context, shape, operands);
  }

  absl::Status Backward(tf::OpKernelContext* context, const ConvShape& shape,
                        const GradientOperands& operands) const {
    return Run<FloatGradient>(context, shape, operands);
  }

  absl::Status Clear(tf::OpKernelContext*, float* values, Index count) const {
    std::fill_n(values, count, 0.0f);
    return absl::OkStatus();
  }

 private:
  template <typename Pass, typename Operands>
  absl::Status Run(tf::OpKernelContext* context, const ConvShape& shape,
                   const Operands& operands) const {
    const CpuWorkers workers(context);
    const Pass pass(shape, *kernels_, workers.pool->NumThreads());
    tf::Tensor scratch;
    TF_RETURN_IF_ERROR(
        context->allocate_temp(tf::DT_UINT8, {pass.scratch_bytes()}, &scratch));
    pass.Run(operands, static_cast<std::byte*>(scratch.data()), workers);
    return absl::OkStatus();
  }

  const FloatKernels* kernels_ = nullptr;
};

#define FSNET_CONVOLUTION_ATTRIBUTES  \
  Attr("filters: int")                \
      .Attr("filter_stride: int")     \
      .Attr("groups: int")            \
      .Attr("kernel_size: list(int)") \
      .Attr("strides: list(int)")     \
      .Attr("dilations: list(int)")   \
      .Attr("pad_same: bool")         \
      .Attr("pad_before: list(int)")  \
      .Attr("pad_after: list(int)")   \
      .Attr("instruction_set: string")

REGISTER_OP("FcfsConv2D")
    .Input("input: float")
    .Input("summary: float")
    .Input("bias: bias_count * float")
    .Output("output: float")
    .Attr("bias_count: int >= 0")
    .Attr("relu: bool")
    .FSNET_CONVOLUTION_ATTRIBUTES.SetShapeFn(InferForward);

// Of the convolution alone, without bias or ReLU. A gradient that is not wanted
// is not computed, and comes out empty.
REGISTER_OP("FcfsConv2DGrad")
    .Input("input: float")
    .Input("summary: float")
    .Input("output_gradient: float")
    .Output("input_gradient: float")
    .Output("summary_gradient: float")
    .Attr("want_input: bool = true")
    .Attr("want_summary: bool = true")
    .FSNET_CONVOLUTION_ATTRIBUTES.SetShapeFn(InferGradients);

REGISTER_KERNEL_BUILDER(Name("FcfsConv2D").Device(tf::DEVICE_CPU),
                        ForwardKernel<Cpu>);
REGISTER_KERNEL_BUILDER(Name("FcfsConv2DGrad").Device(tf::DEVICE_CPU),
                        GradientKernel<Cpu>);

}  // namespace
}  // namespace fsnet

// Separated by spaces, fastest first.
extern "C" __attribute__((visibility("default"))) const char*
fsnet_instruction_sets() {
  return fsnet::InstructionSetNames().c_str();
}
