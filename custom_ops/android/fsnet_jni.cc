// The native methods of fsnet.FsnetDelegate.
#include <jni.h>

#include <string>
#include <vector>

#include "fsnet_delegate.h"

namespace {

// The delegate's error callback has no argument to carry this in.
thread_local std::string last_error;

class CStrings {
 public:
  CStrings(JNIEnv* env, jobjectArray array) {
    for (jsize i = 0; i < env->GetArrayLength(array); ++i) {
      const auto text =
          static_cast<jstring>(env->GetObjectArrayElement(array, i));
      // One more for the terminator, which some virtual machines write.
      std::string& copy =
          strings_.emplace_back(env->GetStringUTFLength(text) + 1, '\0');
      env->GetStringUTFRegion(text, 0, env->GetStringLength(text), copy.data());
      env->DeleteLocalRef(text);
    }
    for (const std::string& text : strings_) pointers_.push_back(text.c_str());
  }

  const char* const* data() const { return pointers_.data(); }
  std::size_t size() const { return pointers_.size(); }

 private:
  std::vector<std::string> strings_;
  std::vector<const char*> pointers_;
};

}  // namespace

extern "C" {

JNIEXPORT jlong JNICALL Java_fsnet_FsnetDelegate_create(JNIEnv* env, jclass,
                                                        jobjectArray keys,
                                                        jobjectArray values) {
  const CStrings c_keys(env, keys), c_values(env, values);
  TfLiteDelegate* delegate = tflite_plugin_create_delegate(
      c_keys.data(), c_values.data(), c_keys.size(),
      [](const char* message) { last_error = message; });
  if (!delegate)
    env->ThrowNew(env->FindClass("java/lang/IllegalArgumentException"),
                  last_error.c_str());
  return reinterpret_cast<jlong>(delegate);
}

JNIEXPORT void JNICALL Java_fsnet_FsnetDelegate_destroy(JNIEnv*, jclass,
                                                        jlong handle) {
  tflite_plugin_destroy_delegate(reinterpret_cast<TfLiteDelegate*>(handle));
}

}  // extern "C"
