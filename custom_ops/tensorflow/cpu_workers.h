// Lends the core the threads of TensorFlow's CPU device.
#ifndef FSNET_TENSORFLOW_CPU_WORKERS_H_
#define FSNET_TENSORFLOW_CPU_WORKERS_H_

#include "core/workers.h"
#include "tensorflow/core/framework/op_kernel.h"
#include "tensorflow/core/platform/threadpool.h"

namespace fsnet {

struct CpuWorkers {
  explicit CpuWorkers(::tensorflow::OpKernelContext* context)
      : pool(context->device()->tensorflow_cpu_worker_threads()->workers) {}

  void operator()(Index count, const std::function<void(Index)>& task) const {
    pool->TransformRangeConcurrently(1, count, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) task(i);
    });
  }

  ::tensorflow::thread::ThreadPool* pool;
};

}  // namespace fsnet

#endif  // FSNET_TENSORFLOW_CPU_WORKERS_H_
