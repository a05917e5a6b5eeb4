// Stands in for every header of tflite-micro, since its wheel has none.
//
// It declares the functions that the wheel's _runtime.so exports, and the first
// fields of the structs that they take. So the code that runs is the real one.
#ifndef FSNET_TESTS_MICRO_WHEEL_DECLARATIONS_H_
#define FSNET_TESTS_MICRO_WHEEL_DECLARATIONS_H_

#include <cstddef>
#include <cstdint>

void MicroPrintf(const char* format, ...);

namespace tflite {

struct Model;

// A flatbuffer begins with the offset of its root.
inline const Model* GetModel(const void* file) {
  return reinterpret_cast<const Model*>(static_cast<const char*>(file) +
                                        *static_cast<const uint32_t*>(file));
}

namespace micro {

enum TfLiteStatus { kTfLiteOk, kTfLiteError };
enum TfLiteType { kTfLiteInt8 = 9 };

struct TfLiteContext;

struct TfLiteIntArray {
  int size;
  int data[];
};

union TfLitePtrUnion {
  void* data;
  int8_t* int8;
};

struct TfLiteEvalTensor {
  TfLitePtrUnion data;
  TfLiteIntArray* dims;
  TfLiteType type;
};

struct TfLiteTensor {
  void* quantization[3];
  TfLitePtrUnion data;
};

struct TfLiteNode {
  TfLiteIntArray *inputs, *outputs, *intermediates;
  void *user_data, *builtin_data;
  const void* custom_initial_data;
  int custom_initial_data_size;
};

using Step = TfLiteStatus (*)(TfLiteContext*, TfLiteNode*);
using Cleanup = void (*)(TfLiteContext*, void*);

struct TFLMRegistration {
  void* functions[5];
  int32_t builtin_code;
  const char* custom_name;
};

TFLMRegistration RegisterOp(void* (*init)(TfLiteContext*, const char*, size_t),
                            Step prepare, Step invoke, Cleanup free = nullptr,
                            Cleanup reset = nullptr);
const TfLiteEvalTensor* GetEvalInput(const TfLiteContext*, const TfLiteNode*,
                                     int);
TfLiteEvalTensor* GetEvalOutput(const TfLiteContext*, const TfLiteNode*, int);
void* MicroContextAllocatePersistentBuffer(TfLiteContext*, size_t);
TfLiteStatus MicroContextRequestScratchBufferInArena(TfLiteContext*, size_t,
                                                     int*);
void* MicroContextGetScratchBuffer(TfLiteContext*, int);

// The wheel's one resolver. It has every builtin operator from the start.
class MicroOpResolver {
 public:
  // The wheel has inlined its own.
  TfLiteStatus AddCustom(const char* name, const TFLMRegistration* ours) {
    if (count_ < 50 || count_ >= kRoom || !entries_[count_ - 1].functions[3]) {
      MicroPrintf("The wheel's resolver is no longer as declarations.h says.");
      return kTfLiteError;
    }
    entries_[count_] = *ours;
    entries_[count_].builtin_code = kCustom;
    entries_[count_++].custom_name = name;
    return kTfLiteOk;
  }

 private:
  static constexpr unsigned kRoom = 200, kCustom = 32;

  void* virtual_functions_;
  TFLMRegistration entries_[kRoom];
  unsigned count_;
  char rest_[8192];
};

}  // namespace micro

struct PythonOpsResolver : micro::MicroOpResolver {
  PythonOpsResolver();
};

namespace micro {

// Firmware names the operators that it wants. Here that only counts them.
template <unsigned kMost>
class MicroMutableOpResolver : public PythonOpsResolver {
 public:
#define FSNET_BUILTIN(name) \
  TfLiteStatus Add##name() { return Count(); }
  FSNET_BUILTIN(Add)
  FSNET_BUILTIN(AveragePool2D)
  FSNET_BUILTIN(Cast)
  FSNET_BUILTIN(Concatenation)
  FSNET_BUILTIN(Conv2D)
  FSNET_BUILTIN(Dequantize)
  FSNET_BUILTIN(DetectionPostprocess)
  FSNET_BUILTIN(FullyConnected)
  FSNET_BUILTIN(Gather)
  FSNET_BUILTIN(Mean)
  FSNET_BUILTIN(Mul)
  FSNET_BUILTIN(Reshape)
  FSNET_BUILTIN(Slice)
  FSNET_BUILTIN(Softmax)
#undef FSNET_BUILTIN

  TfLiteStatus AddCustom(const char* name, const TFLMRegistration* ours) {
    return Count() ? kTfLiteError : PythonOpsResolver::AddCustom(name, ours);
  }

 private:
  TfLiteStatus Count() { return ++added_ > kMost ? kTfLiteError : kTfLiteOk; }

  unsigned added_ = 0;
};

class MicroProfilerInterface;
class MicroResourceVariables;

struct MicroAllocator {
  size_t used_bytes() const;
};

class MicroInterpreter {
 public:
  MicroInterpreter(const Model*, const MicroOpResolver&, uint8_t* arena, size_t,
                   MicroResourceVariables* = nullptr,
                   MicroProfilerInterface* = nullptr, bool = false);
  TfLiteStatus AllocateTensors();
  TfLiteStatus Invoke();
  TfLiteTensor* input(size_t);
  TfLiteTensor* output(size_t);
  size_t arena_used_bytes() const { return allocator_->used_bytes(); }

 private:
  void* first_[3];
  MicroAllocator* allocator_;
  char rest_[4096];
};

}  // namespace micro
}  // namespace tflite

#endif  // FSNET_TESTS_MICRO_WHEEL_DECLARATIONS_H_
