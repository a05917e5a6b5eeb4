#include "delegate/abi_check.h"

#include <dlfcn.h>

#include <algorithm>
#include <climits>

namespace fsnet {
namespace {

template <typename Pointer>
bool IsInALibrary(Pointer pointer) {
  Dl_info info;
  return pointer && dladdr(reinterpret_cast<const void*>(pointer), &info);
}

template <typename Enum>
bool IsSmall(Enum value) {
  return static_cast<unsigned>(value) < 256;
}

bool IsAligned(const void* pointer) {
  return reinterpret_cast<std::uintptr_t>(pointer) % alignof(int) == 0;
}

bool Fits(const tflite::Context& c) {
  const bool has_tensors =
      c.tensors && IsAligned(c.tensors) &&
      reinterpret_cast<std::uintptr_t>(c.tensors) > 0xffff &&
      !IsInALibrary(c.tensors);
  return c.tensor_count <= INT_MAX && (has_tensors || !c.tensor_count) &&
         IsInALibrary(c.get_execution_plan) && IsInALibrary(c.resize_tensor) &&
         IsInALibrary(c.report_error) && IsInALibrary(c.add_tensors) &&
         IsInALibrary(c.get_node) && IsInALibrary(c.replace_nodes) &&
         c.threads >= -1 && c.allow_half_precision <= 1 &&
         IsInALibrary(c.preview_partitions);
}

// The -1 of an unused buffer handle, at the same place in every tensor, shows
// both the struct's layout and its size.
bool Fits(const tflite::Tensor& t) {
  // TFLite 2.14 leaves the pointer uninitialized in a tensor without
  // quantization.
  const bool is_affine =
      t.quantization_kind == tflite::QuantizationKind::kAffine;
  return IsSmall(t.type) && IsSmall(t.allocation) &&
         IsSmall(t.quantization_kind) && t.is_stale <= 1 &&
         t.is_variable <= 1 && IsAligned(t.dims) &&
         (!is_affine || IsAligned(t.quantization)) &&
         (t.buffer_handle == tflite::kNoBufferHandle ||
          (t.buffer_handle >= 0 && t.delegate));
}

}  // namespace

const char* FindMisfit(const tflite::Context* context) {
  if (!context || !Fits(*context)) return "TfLiteContext";
  const bool tensors_fit =
      std::all_of(context->tensors, context->tensors + context->tensor_count,
                  [](const tflite::Tensor& tensor) { return Fits(tensor); });
  return tensors_fit ? nullptr : "TfLiteTensor";
}

}  // namespace fsnet
