#include "delegate/steps.h"

#include <algorithm>
#include <stdexcept>

#include "core/tiling.h"

namespace fsnet {
namespace {

Index ElementwiseTasks(Index size, Index threads) {
  constexpr Index kCodesPerThread = 2 << 10;
  return size ? std::clamp<Index>(size / kCodesPerThread, 1, threads) : 0;
}

class ConvStep : public Step {
 public:
  ConvStep(int input, int output, const ConvShape& kernel, bool pad_same,
           Int8Layer layer)
      : Step({input}, output),
        kernel_(kernel),
        pad_same_(pad_same),
        layer_(std::move(layer)) {}

  Dims Prepare(const std::vector<Dims>& input_dims, const Int8Kernels& kernels,
               Index threads) override {
    const ConvShape shape = ShapeFor(input_dims[0]);
    const Dims dims{shape.batch, shape.y.output(), shape.x.output(),
                    shape.filters};
    if (ElementCount(dims) < 0)
      throw std::runtime_error("a convolution's output is too large");
    if (input_dims[0] != packed_for_ || threads != threads_) {
      packed_for_.clear();
      conv_.reset();
      if (ElementCount(dims))
        conv_ = MakeInt8Conv(shape, layer_, kernels, threads);
      packed_for_ = input_dims[0];
      threads_ = threads;
    }
    return dims;
  }

  std::string Describe() const override {
    if (!conv_) return "empty";
    return std::string(conv_->is_fcfs() ? "fcfs" : "expanded") + ", " +
           std::to_string(conv_->weight_bytes()) + " bytes of weights, " +
           std::to_string(tasks()) + " tasks";
  }

  Index scratch_bytes() const override {
    return conv_ ? conv_->scratch_bytes() : 0;
  }
  Index tasks() const override { return conv_ ? conv_->tasks() : 0; }

  void RunTask(Index task, const Inputs& from, std::int8_t* to,
               std::byte* scratch) const override {
    conv_->RunTask(task, from[0], to, scratch);
  }

 private:
  ConvShape ShapeFor(const Dims& input) const {
    if (input[3] % kernel_.channels) {
      throw std::runtime_error(
          "a convolution's input has the wrong number of channels");
    }
    ConvShape shape = kernel_;
    shape.batch = input[0];
    shape.y.input = input[1];
    shape.x.input = input[2];
    shape.channels = input[3];
    shape.groups = input[3] / kernel_.channels;
    Check(shape);
    if (pad_same_) {
      PadSame(shape.y);
      PadSame(shape.x);
      Check(shape);
    }
    return shape;
  }

  static void Check(const ConvShape& shape) {
    const std::string problem = CheckShape(shape);
    if (!problem.empty()) throw std::runtime_error(problem);
  }

  const ConvShape kernel_;
  const bool pad_same_;
  const Int8Layer layer_;
  std::unique_ptr<Int8Conv> conv_;
  Dims packed_for_;
  Index threads_ = 0;
};

class AddStep : public Step {
 public:
  AddStep(int a, int b, int output, const Int8Addition& addition)
      : Step({a, b}, output), addition_(addition) {}

  Dims Prepare(const std::vector<Dims>& input_dims, const Int8Kernels& kernels,
               Index threads) override {
    kernels_ = &kernels;
    a_ = input_dims[0];
    b_ = dims_ = input_dims[1];
    for (std::size_t axis = 0; axis < dims_.size(); ++axis) {
      if (b_[axis] == 1) dims_[axis] = a_[axis];
      if (a_[axis] != 1 && a_[axis] != dims_[axis])
        throw std::runtime_error("the inputs of an ADD do not broadcast");
    }
    size_ = ElementCount(dims_);
    if (size_ < 0) throw std::runtime_error("an ADD's output is too large");
    // Inputs are equal in the file, but a user may resize one of them alone.
    run_ = 1;
    for (int axis = 3; axis >= 0 && a_[axis] == b_[axis]; --axis)
      run_ *= dims_[axis];
    tasks_ = ElementwiseTasks(size_, threads);
    return dims_;
  }

  std::string Describe() const override { return "add"; }
  Index tasks() const override { return tasks_; }

  void RunTask(Index task, const Inputs& from, std::int8_t* to,
               std::byte*) const override {
    const Range own = Part(size_, tasks_, task);
    for (Index at = own.begin; at < own.end;) {
      const Index count = std::min(run_ - at % run_, own.end - at);
      kernels_->add(addition_, from[0] + Place(at, a_), from[1] + Place(at, b_),
                    to + at, count);
      at += count;
    }
  }

 private:
  // Where an input holds its part of an output element.
  Index Place(Index element, const Dims& input) const {
    if (run_ == size_) return element;
    Index place = 0, step = 1;
    for (int axis = 3; axis >= 0; --axis) {
      if (input[axis] > 1) place += element % dims_[axis] * step;
      element /= dims_[axis];
      step *= input[axis];
    }
    return place;
  }

  const Int8Addition addition_;
  const Int8Kernels* kernels_ = nullptr;
  Dims a_, b_, dims_;
  Index size_ = 0, tasks_ = 0;
  Index run_ = 1;  // Elements that lie together in both inputs.
};

class RescaleStep : public Step {
 public:
  RescaleStep(int input, int output, ChannelRescaling rescaling)
      : Step({input}, output), rescaling_(std::move(rescaling)) {}

  Dims Prepare(const std::vector<Dims>& input_dims, const Int8Kernels& kernels,
               Index threads) override {
    const Index channels = rescaling_.multipliers.size();
    if (channels > 1 && input_dims[0][3] != channels)
      throw std::runtime_error("an input has the wrong number of channels");
    kernels_ = &kernels;
    size_ = ElementCount(input_dims[0]);
    tasks_ = ElementwiseTasks(size_, threads);
    // The tables repeat, so that one call covers several pixels.
    period_ = RoundUp(kLeastPeriod, channels);
    multipliers_.resize(RoundUp(period_, kernels.lanes));
    offsets_.resize(multipliers_.size());
    for (Index i = 0; i < period_; ++i) {
      multipliers_[i] = rescaling_.multipliers[i % channels];
      offsets_[i] = rescaling_.offsets[i % channels];
    }
    return input_dims[0];
  }

  std::string Describe() const override { return "rescale"; }
  Index tasks() const override { return tasks_; }

  void RunTask(Index task, const Inputs& from, std::int8_t* to,
               std::byte*) const override {
    const Range own = Part(CeilDiv(size_, period_), tasks_, task);
    for (Index at = own.begin * period_; at < own.end * period_;
         at += period_) {
      kernels_->rescale(multipliers_.data(), offsets_.data(), rescaling_.range,
                        from[0] + at, to + at, std::min(period_, size_ - at));
    }
  }

 private:
  static constexpr Index kLeastPeriod = 256;

  const ChannelRescaling rescaling_;
  const Int8Kernels* kernels_ = nullptr;
  std::vector<float> multipliers_, offsets_;
  Index size_ = 0, period_ = 0, tasks_ = 0;
};

}  // namespace

std::unique_ptr<Step> MakeRescaleStep(int input, int output,
                                      ChannelRescaling rescaling) {
  return std::make_unique<RescaleStep>(input, output, std::move(rescaling));
}

std::unique_ptr<Step> MakeConvStep(int input, int output,
                                   const ConvShape& kernel, bool pad_same,
                                   Int8Layer layer) {
  return std::make_unique<ConvStep>(input, output, kernel, pad_same,
                                    std::move(layer));
}

std::unique_ptr<Step> MakeAddStep(int a, int b, int output,
                                  const Int8Addition& addition) {
  return std::make_unique<AddStep>(a, b, output, addition);
}

}  // namespace fsnet
