#include "delegate/partition.h"

#include <algorithm>
#include <stdexcept>

#include "delegate/int_array.h"
#include "delegate/log.h"

namespace fsnet {
namespace {

constexpr Index kMostThreads = 64;

void Resize(tflite::Context* context, int index, const Dims& dims) {
  if (context->resize_tensor(context, &context->tensors[index],
                             MakeIntArray(dims).release()) !=
      tflite::Status::kOk) {
    throw std::runtime_error("the runtime would not resize a tensor");
  }
}

}  // namespace

Partition::Partition(const tflite::PartitionParams& params, Claims& claims,
                     std::shared_ptr<Resources> resources)
    : resources_(std::move(resources)) {
  for (int node : *params.nodes) {
    std::unique_ptr<Step> step = std::move(claims.at(node));
    if (!step) continue;
    BoundStep bound;
    for (int tensor : step->inputs) {
      ValueOf(tensor).last_step = steps_.size();
      bound.inputs.push_back(&ValueOf(tensor));
    }
    // Or its size could change after a step was prepared to read it.
    if (values_.count(step->output))
      throw std::runtime_error("a tensor is read before it is written");
    bound.output = &ValueOf(step->output);
    bound.output->is_inner = true;
    bound.step = std::move(step);
    steps_.push_back(std::move(bound));
  }
  for (int tensor : *params.outputs) {
    if (values_.count(tensor)) {
      values_[tensor].is_inner = false;
    } else {
      unused_outputs_.push_back(tensor);
    }
  }
}

Partition::Value& Partition::ValueOf(int tensor) {
  Value& value = values_[tensor];
  value.tensor = tensor;
  return value;
}

void Partition::Prepare(tflite::Context* context) {
  threads_ = 0;
  const Index threads = std::clamp<Index>(context->threads, 1, kMostThreads);
  if (!resources_->pool || resources_->pool->threads() != threads) {
    resources_->pool = std::make_unique<ThreadPool>(threads);
  }
  // The runtime puts a GATHER in the first partition that it can, and so may
  // take its kernel for an output. Nothing reads it, so it needs no memory.
  for (int tensor : unused_outputs_) Resize(context, tensor, {0});

  for (auto& [tensor, value] : values_) {
    value.dims = value.is_inner ? Dims() : DimsOf(context->tensors[tensor]);
    value.bytes = ElementCount(value.dims);
  }
  scratch_bytes_ = 0;
  for (BoundStep& bound : steps_) {
    std::vector<Dims> input_dims;
    for (const Value* input : bound.inputs) {
      if (input->dims.size() != 4 || input->bytes < 0) {
        throw std::runtime_error(
            "an input must have 4 axes, and fewer than 2^31 elements");
      }
      input_dims.push_back(input->dims);
    }
    Value& output = *bound.output;
    output.dims = bound.step->Prepare(input_dims, resources_->kernels, threads);
    output.bytes = ElementCount(output.dims);
    if (!output.is_inner) Resize(context, output.tensor, output.dims);
    scratch_bytes_ = std::max(scratch_bytes_, bound.step->scratch_bytes());
    if (resources_->verbose)
      Log("tensor " + std::to_string(output.tensor) + ": " +
          bound.step->Describe());
  }
  PlaceInnerValues();
  const Index needed = inner_bytes_ + threads * scratch_bytes_;
  if (resources_->workspace.size() < needed)
    resources_->workspace = AlignedBytes(needed);
  threads_ = threads;
}

// Each goes in the first gap between those that are still to be read.
void Partition::PlaceInnerValues() {
  std::vector<const Value*> live;  // By offset.
  inner_bytes_ = 0;
  for (std::size_t step = 0; step < steps_.size(); ++step) {
    live.erase(
        std::remove_if(live.begin(), live.end(),
                       [&](const Value* v) { return v->last_step < step; }),
        live.end());
    Value& value = *steps_[step].output;
    if (!value.is_inner) continue;
    value.offset = 0;
    auto next = live.begin();
    for (; next != live.end() && (*next)->offset < value.offset + value.bytes;
         ++next) {
      value.offset = RoundUp((*next)->offset + (*next)->bytes, kCacheLine);
    }
    live.insert(next, &value);
    inner_bytes_ =
        std::max(inner_bytes_, RoundUp(value.offset + value.bytes, kCacheLine));
  }
}

std::int8_t* Partition::Address(tflite::Context* context,
                                const Value& value) const {
  if (value.is_inner)
    return reinterpret_cast<std::int8_t*>(resources_->workspace.data() +
                                          value.offset);
  const tflite::Tensor& tensor = context->tensors[value.tensor];
  return tensor.bytes < static_cast<std::size_t>(value.bytes)
             ? nullptr
             : static_cast<std::int8_t*>(tensor.data);
}

bool Partition::Invoke(tflite::Context* context) const {
  if (!threads_ || resources_->pool->threads() != threads_) return false;
  std::byte* const scratch = resources_->workspace.data() + inner_bytes_;
  for (const BoundStep& bound : steps_) {
    const Index tasks = bound.step->tasks();
    if (tasks == 0) continue;
    Step::Inputs from{};
    for (std::size_t i = 0; i < bound.inputs.size(); ++i) {
      from[i] = Address(context, *bound.inputs[i]);
      if (!from[i]) return false;
    }
    std::int8_t* const to = Address(context, *bound.output);
    if (!to) return false;
    resources_->pool->Run(tasks, [&](Index task, Index thread) {
      bound.step->RunTask(task, from, to, scratch + thread * scratch_bytes_);
    });
  }
  return true;
}

}  // namespace fsnet
