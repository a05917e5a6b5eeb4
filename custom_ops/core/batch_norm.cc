#include "core/batch_norm.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace fsnet {
namespace {

// A line is so many pixels end to end that its loop is worth vectorizing.
constexpr Index kLeastLine = 256;
// A task sums in float, so it must be short.
constexpr Index kLinesInTask = 64;

struct Sums {
  double plain = 0, product = 0;
};

class Lines {
 public:
  explicit Lines(const BatchNorm& norm)
      : norm_(norm),
        values_(norm.pixels * norm.channels),
        length_((kLeastLine + norm.channels - 1) / norm.channels *
                norm.channels),
        tasks_((values_ + kLinesInTask * length_ - 1) /
               (kLinesInTask * length_)) {}

  // Repeats the channels' values along a line.
  template <typename OfChannel>
  std::vector<float> Repeated(const OfChannel& of_channel) const {
    std::vector<float> line(length_);
    for (Index i = 0; i < length_; ++i)
      line[i] = i < norm_.channels ? of_channel(i) : line[i - norm_.channels];
    return line;
  }

  // Calls run(first, count) for each line.
  template <typename Run>
  void ForEach(const Run& run) const {
    ForEachTask([&](Index task) { ForEachOf(task, run); });
  }

  // Returns each channel's sums of a - a_centre, and of that times
  // b - b_centre. The centres are lines.
  std::vector<Sums> Sum(const float* a, const float* a_centre, const float* b,
                        const float* b_centre) const {
    const Index channels = norm_.channels;
    std::vector<Sums> parts(tasks_ * channels), totals(channels);
    ForEachTask([&](Index task) {
      std::vector<float> plain(length_), product(length_);
      ForEachOf(task, [&](Index first, Index count) {
        AddLine(count, a + first, a_centre, b + first, b_centre, plain.data(),
                product.data());
      });
      for (Index first = 0; first < length_; first += channels) {
        for (Index c = 0; c < channels; ++c) {
          parts[task * channels + c].plain += plain[first + c];
          parts[task * channels + c].product += product[first + c];
        }
      }
    });
    for (Index task = 0; task < tasks_; ++task) {
      for (Index c = 0; c < channels; ++c) {
        totals[c].plain += parts[task * channels + c].plain;
        totals[c].product += parts[task * channels + c].product;
      }
    }
    return totals;
  }

 private:
  static void AddLine(Index count, const float* a, const float* a_centre,
                      const float* b, const float* b_centre,
                      float* __restrict plain, float* __restrict product) {
    for (Index i = 0; i < count; ++i) {
      const float value = a[i] - a_centre[i];
      plain[i] += value;
      product[i] += value * (b[i] - b_centre[i]);
    }
  }

  template <typename Run>
  void ForEachTask(const Run& run) const {
    ShareTasks(tasks_, ThreadsFor(values_, norm_.max_threads),
               norm_.run_workers, [&](Index task, Index) { run(task); });
  }

  template <typename Run>
  void ForEachOf(Index task, const Run& run) const {
    const Index end = std::min(values_, (task + 1) * kLinesInTask * length_);
    for (Index i = task * kLinesInTask * length_; i < end; i += length_)
      run(i, std::min(length_, end - i));
  }

  const BatchNorm& norm_;
  const Index values_, length_, tasks_;
};

// Near the mean, so that squares about it lose no digits.
double RoughMean(const BatchNorm& norm, const float* input, Index channel) {
  constexpr Index kMostSamples = 31;
  const Index samples = std::min(norm.pixels, kMostSamples);
  double total = 0;
  for (Index i = 0; i < samples; ++i)
    total += input[i * norm.pixels / samples * norm.channels + channel];
  return total / samples;
}

}  // namespace

void BatchNorm::Forward(const float* input, const float* scale,
                        const float* offset, float* output, float* mean,
                        float* variance) const {
  const Lines lines(*this);
  const auto rough =
      lines.Repeated([&](Index c) { return RoughMean(*this, input, c); });
  const auto sums = lines.Sum(input, rough.data(), input, rough.data());
  for (Index c = 0; c < channels; ++c) {
    const double rest = sums[c].plain / pixels;
    mean[c] = rough[c] + rest;
    variance[c] = std::max(sums[c].product / pixels - rest * rest, 0.0);
  }

  const auto centre = lines.Repeated([&](Index c) { return mean[c]; });
  const auto shift = lines.Repeated([&](Index c) { return offset[c]; });
  const auto gain = lines.Repeated(
      [&](Index c) { return scale[c] / std::sqrt(variance[c] + epsilon); });
  lines.ForEach([&](Index first, Index count) {
    for (Index i = 0; i < count; ++i)
      output[first + i] = (input[first + i] - centre[i]) * gain[i] + shift[i];
  });
}

void BatchNorm::Backward(const float* input, const float* scale,
                         const float* mean, const float* variance,
                         const float* output_gradient, float* input_gradient,
                         float* scale_gradient, float* offset_gradient) const {
  const Lines lines(*this);
  const auto zeros = lines.Repeated([](Index) { return 0.0f; });
  const auto centre = lines.Repeated([&](Index c) { return mean[c]; });
  const auto sums =
      lines.Sum(output_gradient, zeros.data(), input, centre.data());
  const auto deviation = [&](Index c) {
    return std::sqrt(variance[c] + epsilon);
  };
  for (Index c = 0; c < channels; ++c) {
    offset_gradient[c] = sums[c].plain;
    scale_gradient[c] = sums[c].product / deviation(c);
  }

  const auto gain =
      lines.Repeated([&](Index c) { return scale[c] / deviation(c); });
  const auto level =
      lines.Repeated([&](Index c) { return offset_gradient[c] / pixels; });
  const auto slope = lines.Repeated(
      [&](Index c) { return scale_gradient[c] / deviation(c) / pixels; });
  lines.ForEach([&](Index first, Index count) {
    for (Index i = 0; i < count; ++i) {
      const float trend = level[i] + slope[i] * (input[first + i] - centre[i]);
      input_gradient[first + i] =
          gain[i] * (output_gradient[first + i] - trend);
    }
  });
}

}  // namespace fsnet
