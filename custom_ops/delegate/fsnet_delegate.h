/* The C interface of libfsnet_delegate.so: TFLite's for external delegates. */
#ifndef FSNET_DELEGATE_H_
#define FSNET_DELEGATE_H_

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

struct TfLiteDelegate;

/* Options: "isa", an instruction set to force, and "verbose", "0" or "1".
 * On a bad one, calls `report_error` if it is given, and returns NULL.
 * One delegate may serve several interpreters at once. */
__attribute__((visibility("default"))) struct TfLiteDelegate*
tflite_plugin_create_delegate(const char* const* keys,
                              const char* const* values, size_t count,
                              void (*report_error)(const char*));

/* Call it after the interpreters that use the delegate are gone. */
__attribute__((visibility("default"))) void tflite_plugin_destroy_delegate(
    struct TfLiteDelegate* delegate);

/* Those that this processor runs, fastest first, separated by spaces. */
__attribute__((visibility("default"))) const char*
fsnet_delegate_instruction_sets(void);

#ifdef __cplusplus
}
#endif

#endif /* FSNET_DELEGATE_H_ */
