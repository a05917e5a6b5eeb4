// What the partitions of one interpreter share. They never run at once.
#ifndef FSNET_DELEGATE_RESOURCES_H_
#define FSNET_DELEGATE_RESOURCES_H_

#include <memory>

#include "core/aligned_bytes.h"
#include "core/int8_kernels.h"
#include "delegate/thread_pool.h"

namespace fsnet {

struct Resources {
  const Int8Kernels& kernels;
  const bool verbose;
  std::unique_ptr<ThreadPool> pool;
  // The tensors between a partition's steps, then each thread's scratch.
  AlignedBytes workspace;
};

}  // namespace fsnet

#endif  // FSNET_DELEGATE_RESOURCES_H_
