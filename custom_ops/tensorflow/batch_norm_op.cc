// Defines the ops FsnetBatchNorm and FsnetBatchNormGrad, for the CPU.
#include "core/batch_norm.h"
#include "tensorflow/core/framework/op.h"
#include "tensorflow/core/framework/shape_inference.h"
#include "tensorflow/cpu_workers.h"

namespace fsnet {
namespace {

namespace tf = ::tensorflow;

// Both ops take kImages tensors of one shape and then vectors, with a value for
// each channel. Both give one such tensor and two vectors.
absl::Status InferShapes(tf::shape_inference::InferenceContext* c) {
  tf::shape_inference::ShapeHandle images;
  TF_RETURN_IF_ERROR(c->WithRankAtLeast(c->input(0), 1, &images));
  c->set_output(0, images);
  for (int i : {1, 2}) c->set_output(i, c->Vector(c->Dim(images, -1)));
  return absl::OkStatus();
}

template <int kImages>
class Kernel : public tf::OpKernel {
 public:
  explicit Kernel(tf::OpKernelConstruction* context) : OpKernel(context) {
    OP_REQUIRES_OK(context, context->GetAttr("epsilon", &epsilon_));
  }

  void Compute(tf::OpKernelContext* context) override {
    const tf::TensorShape shape = context->input(0).shape();
    const Index channels = shape.dims() ? shape.dim_size(shape.dims() - 1) : 0;
    const tf::TensorShape vector({channels});
    const float* in[5];
    for (int i = 0; i < context->num_inputs(); ++i) {
      const tf::Tensor& input = context->input(i);
      OP_REQUIRES(context,
                  channels && input.shape() == (i < kImages ? shape : vector),
                  absl::InvalidArgumentError(absl::StrCat(
                      "Input ", i, " does not suit images of shape ",
                      shape.DebugString(),
                      ". Received: ", input.shape().DebugString())));
      in[i] = input.flat<float>().data();
    }
    float* out[3];
    for (int i = 0; i < 3; ++i) {
      tf::Tensor* output;
      OP_REQUIRES_OK(context,
                     context->allocate_output(i, i ? vector : shape, &output));
      out[i] = output->flat<float>().data();
    }
    const CpuWorkers workers(context);
    const BatchNorm norm{shape.num_elements() / channels, channels, epsilon_,
                         workers.pool->NumThreads(), workers};
    if constexpr (kImages == 1) {
      norm.Forward(in[0], in[1], in[2], out[0], out[1], out[2]);
    } else {
      norm.Backward(in[0], in[2], in[3], in[4], in[1], out[0], out[1], out[2]);
    }
  }

 private:
  float epsilon_;
};

REGISTER_OP("FsnetBatchNorm")
    .Input("input: float")
    .Input("scale: float")
    .Input("offset: float")
    .Output("output: float")
    .Output("mean: float")
    .Output("variance: float")
    .Attr("epsilon: float")
    .SetShapeFn(InferShapes);

REGISTER_OP("FsnetBatchNormGrad")
    .Input("input: float")
    .Input("output_gradient: float")
    .Input("scale: float")
    .Input("mean: float")
    .Input("variance: float")
    .Output("input_gradient: float")
    .Output("scale_gradient: float")
    .Output("offset_gradient: float")
    .Attr("epsilon: float")
    .SetShapeFn(InferShapes);

REGISTER_KERNEL_BUILDER(Name("FsnetBatchNorm").Device(tf::DEVICE_CPU),
                        Kernel<1>);
REGISTER_KERNEL_BUILDER(Name("FsnetBatchNormGrad").Device(tf::DEVICE_CPU),
                        Kernel<2>);

}  // namespace
}  // namespace fsnet
