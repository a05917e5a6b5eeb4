// The runtime lends a delegate no threads, so it keeps its own.
#ifndef FSNET_DELEGATE_THREAD_POOL_H_
#define FSNET_DELEGATE_THREAD_POOL_H_

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "core/shape.h"

namespace fsnet {

class ThreadPool {
 public:
  // The caller counts as one.
  explicit ThreadPool(Index threads);
  ~ThreadPool();

  Index threads() const { return helpers_.size() + 1; }

  // Calls run(task, thread) for each task, and waits. The caller never waits
  // for a helper that has not started, and nothing is allocated.
  template <typename Function>
  void Run(Index tasks, const Function& run) {
    if (tasks == 1) return run(0, 0);
    Dispatch(tasks, &run, [](const void* function, Index task, Index thread) {
      (*static_cast<const Function*>(function))(task, thread);
    });
  }

 private:
  using Call = void (*)(const void* function, Index task, Index thread);

  void Dispatch(Index tasks, const void* function, Call call);
  void TakeTasks(Index thread);
  bool AwaitWork();
  void Stop();

  // Read only by a thread that holds a task.
  const void* function_ = nullptr;
  Call call_ = nullptr;
  Index tasks_ = 0;

  std::atomic<Index> untaken_{0};
  std::atomic<Index> unfinished_{0};
  std::atomic<int> sleepers_{0};
  std::atomic<bool> stopping_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
  std::vector<std::thread> helpers_;
};

}  // namespace fsnet

#endif  // FSNET_DELEGATE_THREAD_POOL_H_
