// The two parts of a repaired run: f cut to its windows, and the excess beyond them.
#pragma once

#include "proposal/pooled_sample.hpp"
#include "proposal/tail_map.hpp"

namespace rqmc::detail {

// From the scale of a summary to f's own, which may be that of logarithms.
double as_returned(double value, const Summary& summary, std::size_t output);

// Takes each excess out of its replicate, and returns the points at which there was one.
KnownStage clip(Summary& summary, u64 n, const std::vector<Window>& windows, const Source& source,
                bool has_logs);

// Whether a run on the tails has found less than the plain run's own `excesses` show there to be.
// It gets the benefit of the doubt only if its pilot has met such values again.
bool falls_short(const Summary& tails, std::size_t output, Numbers excesses, u64 plain_points,
                 bool is_trusted);

// Serves replicates that are each the sum of one of the bulk and one of the tails. So intervals,
// tolerances and controls treat them as they do any others.
class BulkAndTails final : public Runner {
 public:
  // The `bulk` of the first `known_n` points is known. The tails begin with `first_n`.
  BulkAndTails(Runner& inner, Summary bulk, u64 known_n, std::vector<Window> windows,
               std::shared_ptr<const TailMap> map, u64 first_n)
      : inner_(inner),
        known_bulk_(std::move(bulk)),
        known_n_(known_n),
        windows_(std::move(windows)),
        map_(std::move(map)),
        first_n_(first_n) {}

  Summary run(const Request& request, u64 skipped) override;
  Summary evaluate_afresh(const Request& request, u64 batch) override {
    return inner_.evaluate_afresh(request, batch);
  }
  [[nodiscard]] u64 evaluations() const override { return inner_.evaluations(); }

  Summary tails;  // Alone, so far.

 private:
  Summary bulk_of(const Request& request);
  // What can still go wrong shows in the extremes of the tails' run.
  void add_tails(Summary& sum, Summary part) const;

  Runner& inner_;
  Summary known_bulk_;
  u64 known_n_;
  std::vector<Window> windows_;
  std::shared_ptr<const TailMap> map_,
      clipping_ = std::make_shared<TailMap>(map_->windows, nullptr);
  u64 first_n_;
};

}  // namespace rqmc::detail
