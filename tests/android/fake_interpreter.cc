#include <jni.h>

#include "fake_runtime.h"

extern "C" JNIEXPORT jint JNICALL Java_org_tensorflow_lite_Interpreter_runBlock(
    JNIEnv*, jclass, jlong delegate, jint threads) {
  fsnet::FakeRuntime runtime(fsnet::ResidualBlock(40, true), threads);
  const bool ran = runtime.Apply(reinterpret_cast<TfLiteDelegate*>(delegate)) &&
                   runtime.Allocate() && runtime.Invoke();
  return ran ? runtime.claimed() : -1;
}
