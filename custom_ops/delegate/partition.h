// A run of claimed operators, which the runtime sees as one node.
#ifndef FSNET_DELEGATE_PARTITION_H_
#define FSNET_DELEGATE_PARTITION_H_

#include <map>
#include <memory>
#include <vector>

#include "delegate/matcher.h"
#include "delegate/resources.h"
#include "delegate/tflite_abi.h"

namespace fsnet {

class Partition {
 public:
  // Takes its steps out of `claims`.
  Partition(const tflite::PartitionParams& params, Claims& claims,
            std::shared_ptr<Resources> resources);

  // Sizes the outputs, packs the weights and plans the memory. Throws.
  void Prepare(tflite::Context* context);
  // False if a tensor has no memory. Allocates nothing.
  bool Invoke(tflite::Context* context) const;

 private:
  // A tensor that a step reads or writes.
  struct Value {
    int tensor;
    bool is_inner = false;  // It lives in the workspace, unseen by the runtime.
    std::size_t last_step = 0;
    Dims dims;
    Index bytes = 0;
    Index offset = 0;
  };

  struct BoundStep {
    std::unique_ptr<Step> step;
    std::vector<const Value*> inputs;
    Value* output = nullptr;
  };

  Value& ValueOf(int tensor);
  void PlaceInnerValues();
  std::int8_t* Address(tflite::Context* context, const Value& value) const;

  const std::shared_ptr<Resources> resources_;
  std::map<int, Value> values_;
  std::vector<BoundStep> steps_;
  std::vector<int> unused_outputs_;
  Index inner_bytes_ = 0, scratch_bytes_ = 0;
  Index threads_ = 0;  // That the workspace was sized for; 0 if not prepared.
};

}  // namespace fsnet

#endif  // FSNET_DELEGATE_PARTITION_H_
