#ifndef FSNET_DELEGATE_LOG_H_
#define FSNET_DELEGATE_LOG_H_

#include <cstdio>
#include <string>

#ifdef __ANDROID__
#include <android/log.h>
#endif

namespace fsnet {

// For what can't go through the runtime's error reporter.
inline void Log(const std::string& line) {
#ifdef __ANDROID__
  __android_log_write(ANDROID_LOG_INFO, "fsnet", line.c_str());
#else
  std::fprintf(stderr, "fsnet delegate: %s\n", line.c_str());
#endif
}

}  // namespace fsnet

#endif  // FSNET_DELEGATE_LOG_H_
