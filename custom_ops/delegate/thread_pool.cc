#include "delegate/thread_pool.h"

#include <chrono>

namespace fsnet {
namespace {

// A layer takes less time than a sleeping thread takes to wake, so helpers
// stay awake between layers.
constexpr std::chrono::microseconds kTimeAwake{200};
constexpr int kSpinsPerYield = 50'000;

// Yields now and then, in case the thread that it waits for has the same core.
template <typename Condition>
bool SpinBriefly(const Condition& holds) {
  for (int spin = 0; spin < kSpinsPerYield; ++spin) {
    if (holds()) return true;
  }
  std::this_thread::yield();
  return false;
}

}  // namespace

ThreadPool::ThreadPool(Index threads) {
  try {
    for (Index thread = 1; thread < threads; ++thread) {
      helpers_.emplace_back([this, thread] {
        while (AwaitWork()) TakeTasks(thread);
      });
    }
  } catch (...) {
    Stop();
    throw;
  }
}

ThreadPool::~ThreadPool() { Stop(); }

void ThreadPool::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void ThreadPool::Dispatch(Index tasks, const void* function, Call call) {
  function_ = function;
  call_ = call;
  tasks_ = tasks;
  unfinished_ = tasks;
  untaken_ = tasks;
  if (sleepers_ > 0) {
    const std::lock_guard lock(mutex_);
    wake_.notify_all();
  }
  TakeTasks(0);
  while (!SpinBriefly([this] { return unfinished_ == 0; })) {
  }
}

void ThreadPool::TakeTasks(Index thread) {
  for (Index left = untaken_; left > 0;) {
    if (!untaken_.compare_exchange_weak(left, left - 1)) continue;
    call_(function_, tasks_ - left, thread);
    --unfinished_;
    left = untaken_;
  }
}

bool ThreadPool::AwaitWork() {
  const auto is_needed = [this] { return untaken_ > 0 || stopping_; };
  const auto bedtime = std::chrono::steady_clock::now() + kTimeAwake;
  while (!SpinBriefly(is_needed)) {
    if (std::chrono::steady_clock::now() < bedtime) continue;
    // Any wake-up starts a new spell awake: if this step is over, more follow.
    std::unique_lock lock(mutex_);
    ++sleepers_;
    if (!is_needed()) wake_.wait(lock);
    --sleepers_;
    break;
  }
  return !stopping_;
}

}  // namespace fsnet
