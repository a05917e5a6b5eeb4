// The functions that the runtime calls. No exception leaves them.
#include <stdexcept>
#include <string>

#include "core/dispatch.h"
#include "delegate/abi_check.h"
#include "delegate/fsnet_delegate.h"
#include "delegate/int_array.h"
#include "delegate/log.h"
#include "delegate/partition.h"

namespace fsnet {
namespace {

using tflite::Context;
using tflite::Status;

struct Options {
  const Int8Kernels* kernels = FindKernels(Int8InstructionSets(), "");
  bool verbose = false;
};

struct OwnDelegate {
  tflite::Delegate delegate;
  Options options;
};

// Passes what was matched to InitPartition, which the runtime calls from inside
// replace_nodes. So the delegate has no state, and interpreters can share it.
struct Handover {
  Claims claims;
  std::shared_ptr<Resources> resources;
};
thread_local Handover* handover = nullptr;

Options ParseOptions(const char* const* keys, const char* const* values,
                     std::size_t count) {
  Options options;
  for (std::size_t i = 0; i < count; ++i) {
    if (!keys || !values || !keys[i] || !values[i])
      throw std::invalid_argument("an option is null");
    const std::string key = keys[i], value = values[i];
    const std::string received = ". Received: " + key + "=" + value;
    if (key == "isa") {
      options.kernels = FindKernels(Int8InstructionSets(), value);
      if (!options.kernels) {
        throw std::invalid_argument(
            "isa must be one that this processor runs: " +
            Names(Int8InstructionSets()) + received);
      }
    } else if (key == "verbose") {
      options.verbose = value == "1" || value == "true" || value == "True";
      if (!options.verbose && value != "0" && value != "false" &&
          value != "False") {
        throw std::invalid_argument("verbose must be 0 or 1" + received);
      }
    } else {
      throw std::invalid_argument(
          "unknown option; the options are isa and verbose" + received);
    }
  }
  return options;
}

template <typename Work>
Status Reporting(Context* context, const Work& work) {
  try {
    return work();
  } catch (const std::exception& error) {
    context->report_error(context, "fsnet delegate: %s", error.what());
    return Status::kError;
  }
}

void* InitPartition(Context* context, const char* params, std::size_t) {
  Partition* partition = nullptr;
  Reporting(context, [&] {
    if (!handover)
      throw std::logic_error("the runtime started a partition out of turn");
    partition =
        new Partition(*reinterpret_cast<const tflite::PartitionParams*>(params),
                      handover->claims, handover->resources);
    return Status::kOk;
  });
  return partition;
}

void FreePartition(Context*, void* partition) {
  delete static_cast<Partition*>(partition);
}

Status PreparePartition(Context* context, tflite::Node* node) {
  if (!node->user_data) return Status::kError;
  return Reporting(context, [&] {
    static_cast<Partition*>(node->user_data)->Prepare(context);
    return Status::kOk;
  });
}

Status InvokePartition(Context* context, tflite::Node* node) {
  if (node->user_data &&
      static_cast<Partition*>(node->user_data)->Invoke(context))
    return Status::kOk;
  context->report_error(context, "fsnet delegate: tensors are not allocated");
  return Status::kError;
}

Status ReplaceClaimedNodes(Context* context, tflite::Delegate* delegate) {
  const Options& options = static_cast<OwnDelegate*>(delegate->data)->options;
  const Graph graph(context);
  Handover matched{ClaimOperators(graph), std::make_shared<Resources>(Resources{
                                              *options.kernels, options.verbose,
                                              nullptr, AlignedBytes()})};
  std::vector<int> nodes;
  for (const auto& claim : matched.claims) nodes.push_back(claim.first);
  if (options.verbose) {
    Log("claims " + std::to_string(nodes.size()) + " of " +
        std::to_string(graph.operators().size()) + " operators");
  }
  if (nodes.empty()) return Status::kOk;

  const tflite::Registration registration{InitPartition,
                                          FreePartition,
                                          PreparePartition,
                                          InvokePartition,
                                          nullptr,
                                          tflite::Builtin::kDelegate,
                                          "FsnetDelegate",
                                          1,
                                          {}};
  const OwnedIntArray node_array = MakeIntArray(nodes);
  handover = &matched;
  const Status status =
      context->replace_nodes(context, registration, node_array.get(), delegate);
  handover = nullptr;
  return status;
}

Status ApplyDelegate(Context* context, tflite::Delegate* delegate) {
  if (const char* misfit = FindMisfit(context)) {
    Log(std::string("this runtime's ") + misfit +
        " does not have the layout that the delegate knows. Run the file "
        "without the delegate, or export the expanded form.");
    return Status::kDelegateError;
  }
  return Reporting(context,
                   [&] { return ReplaceClaimedNodes(context, delegate); });
}

}  // namespace
}  // namespace fsnet

TfLiteDelegate* tflite_plugin_create_delegate(
    const char* const* keys, const char* const* values, size_t count,
    void (*report_error)(const char*)) {
  using namespace fsnet;
  try {
    auto* own = new OwnDelegate{
        {nullptr, ApplyDelegate, {}, tflite::kAllowDynamicTensors, {}},
        ParseOptions(keys, values, count)};
    own->delegate.data = own;
    return reinterpret_cast<TfLiteDelegate*>(&own->delegate);
  } catch (const std::exception& error) {
    report_error ? report_error(error.what()) : Log(error.what());
    return nullptr;
  }
}

void tflite_plugin_destroy_delegate(TfLiteDelegate* delegate) {
  if (!delegate) return;
  delete static_cast<fsnet::OwnDelegate*>(
      reinterpret_cast<fsnet::tflite::Delegate*>(delegate)->data);
}

const char* fsnet_delegate_instruction_sets() {
  static const std::string names = fsnet::Names(fsnet::Int8InstructionSets());
  return names.c_str();
}
