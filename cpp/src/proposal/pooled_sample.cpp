#include "proposal/pooled_sample.hpp"

#include <utility>

#include "engine/reserved.hpp"
#include "learning/pilot.hpp"
#include "proposal/chosen_points.hpp"
#include "proposal/fit.hpp"
#include "support/bits.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc::detail {
namespace {

constexpr double far_score = 7;  // Past this, Phi(z) has fewer than four digits left.

// From the median towards failure, since a margin may have a long tail on its safe side. One that
// has not varied is put a few such units from its threshold.
double unit_of(const Numbers& sorted_margins) {
  constexpr std::size_t tail_one_in = 6;  // About a normal's share beyond one deviation.
  constexpr double units_to_threshold = 5;
  const double middle = sorted_margins[sorted_margins.size() / 2];
  const double spread = middle - sorted_margins[sorted_margins.size() / tail_one_in];
  if (std::isnormal(spread)) return spread;
  return std::isnormal(middle / units_to_threshold) ? std::abs(middle) / units_to_threshold : 1;
}

// How many of the stages' replicates are taken after this one.
u64 end_of(const Span& stage) {
  return stage.first_replicate + stage.replicates - proposal_replicates.first;
}

// But for the rounding of another processor, which an optimiser magnifies near its summit.
bool are_alike(const Numbers& one, const Numbers& other) {
  constexpr double rounding = 0.05;
  const auto is_close = [](double a, double b) { return std::abs(a - b) <= rounding; };
  return std::equal(one.begin(), one.end(), other.begin(), other.end(), is_close);
}

}  // namespace

Keep raw_values(OnFailure on_failure) {
  Keep keep;
  keep.values = true;
  keep.as_returned = true;
  keep.allows_failures = on_failure == OnFailure::allow;
  return keep;
}

SystemMargin::SystemMargin(Event event, const Summary& plain) : event_(std::move(event)) {
  event_.check_outputs(plain.outputs - 1);
  for (std::size_t k = 0; k + 1 < plain.outputs; ++k) {
    Numbers margins;
    for (std::size_t at = k; at < plain.values.size(); at += plain.outputs) {
      const double margin = for_output(event_.limits, k).margin(plain.values[at]);
      if (std::isfinite(margin)) margins.push_back(margin);
    }
    if (margins.empty()) margins = {1};
    std::sort(margins.begin(), margins.end());
    units_.push_back(unit_of(margins));
  }
}

std::pair<double, double> SystemMargin::of(const double* values) const {
  const auto [margin, mode] = event_.margin(values, units_.size(), 1, units_.data());
  return {margin, static_cast<double>(mode)};
}

PooledSample::PooledSample(const Source& source, u64 budget, u64 usual, OnFailure on_failure,
                           const Event* of_system)
    : source_(source) {
  constexpr u64 least_row_limit = 1024;
  constexpr u64 stages_in_budget = 16, least_stage = 128, most_stage = 1024, fewest_stages = 3;
  const u64 dim = source.set.dim;
  // The parts of the budget for the whole pilot, and for its stages at most and as a rule.
  most_spent_ = budget / 4 * 3;
  most_size_ = std::min(budget / 5 * 3, std::max(2 * most_pilot_rows(dim, 1), least_row_limit));
  usual_size_ = usual / 5 * 2;
  const u64 by_budget = std::clamp(usual / stages_in_budget, least_stage, most_stage);
  // A plane needs some more points than dimensions.
  const u64 wanted = std::max(floor_power_of_two(by_budget), ceil_power_of_two(dim + dim / 2));
  stage_size_ = std::min(wanted, floor_power_of_two(most_size_ / fewest_stages));
  // The scores are copied as they grow, and again in each fit.
  constexpr double bytes_a_score = 40;
  constexpr double always_allowed = 0x1p27, gigabyte = 1e9;
  const double size = bytes_a_score * static_cast<double>(most_size_ * dim);
  const double room = usable_memory();
  if (size > always_allowed && size > room) {
    refuse("a pilot in ", with_commas(dim), " dimensions would need ", rounded(size / gigabyte, 2),
           " GB of memory and there is ", rounded(room / gigabyte, 2),
           " GB; lower the budget, or use fewer inputs");
  }
  reserve_large(scores_, std::min(most_size_, usual_size_) * dim);
  const u64 count = half_stage_size();
  const std::vector<Request> outgrown = source.runner.outgrown_stages();
  for (const Request& stage : outgrown)
    replicates_used_ = std::max(replicates_used_, end_of(stage.span));
  const Span span = next_span(count, count);
  Request plain{next_stored(span).value_or(Request{span}).span, raw_values(on_failure)};
  if (!source.frame.empty())
    plain.learned =
        std::make_shared<Proposal>(Mixture{isotropic(dim)}, EventOptions(), source.frame);
  // The runner remembers these points, so the first stage costs nothing more.
  if (of_system != nullptr) system_.emplace(*of_system, source_.runner.run(plain, 0));
  add_stage(plain);
  for (const Request& stage : outgrown) {
    if (!has_own_frame(stage)) continue;
    add_stage(stage);
    for (u64* each : {&known_, &most_size_, &usual_size_}) *each += stage.span.size();
  }
  first_replicates_ = replicates_used_;
}

double PooledSample::needed_count() const {
  const auto size = static_cast<double>(dim());
  // In many dimensions few directions are fitted, and few of a stage's points count in full.
  constexpr double large_dim = 32, usual_one_in = 4, large_one_in = 10;
  const double of_stage =
      static_cast<double>(stage_size_) / (size > large_dim ? large_one_in : usual_one_in);
  constexpr double base = 30, per_dim = 4;
  const double for_all_parameters = base + per_dim * size + size * size / 2;
  return std::min(of_stage, for_all_parameters);
}

void PooledSample::draw(const Mixture& mixture, u64 count, u64 n) {
  // A stored stage of this shape takes the place of the new one. Others join the sample before it.
  while (const std::optional<Request> stored = next_stored(next_span(count, n))) {
    const bool stands_in = stored->span == next_span(count, n);
    add_stage(*stored);
    if (stands_in) return;
  }
  add_stage({next_span(count, n), raw_values(OnFailure::allow),
             std::make_shared<Proposal>(mixture, EventOptions(), source_.frame)});
}

std::optional<Request> PooledSample::next_stored(const Span& wanted) const {
  std::optional<Request> found;
  for (const Request& stored : source_.runner.stored_stages(wanted.first_replicate)) {
    if (!has_own_frame(stored)) continue;
    if (stored.span == wanted) return stored;
    if (!found && has_room_for(stored.span.size() + wanted.size())) found = stored;
  }
  return found;
}

bool PooledSample::has_own_frame(const Request& stored) const {
  const Frame* frame = stored.learned ? stored.learned->frame() : nullptr;
  return frame == nullptr ? source_.frame.empty() : *frame == source_.frame;
}

std::size_t PooledSample::room_to_search() const {
  // Two stages must follow, to weigh what the search finds, or one where room is short.
  constexpr u64 ample_stages = 4, most_base = u64{1} << 16, most_per_dim = 64;
  const u64 following = has_room_for(ample_stages * stage_size_) ? 2 : 1;
  const u64 reserved = spent() + following * stage_size_;
  const u64 left = most_spent_ - std::min(most_spent_, reserved);
  return std::min<u64>(left, most_base + most_per_dim * dim());
}

Probed PooledSample::probe(const Numbers& scores, OnFailure on_failure) {
  // NOLINTNEXTLINE(clang-analyzer-core.DivideZero): no sampler has the dimension 0.
  const Span span{search_replicates.first + search_used_, scores.size() / dim(), 0, 1};
  Probed found{std::vector<Numbers>(outputs()), {}};
  if (span.replicates == 0) return found;
  search_used_ += span.replicates;
  probed_ += span.replicates;
  Request request{
      span, raw_values(on_failure),
      std::make_shared<ChosenPoints>(scores, dim(), span.first_replicate, source_.frame)};
  for (const Request& stored : source_.runner.stored_stages(span.first_replicate)) {
    if (has_own_frame(stored) && are_alike(scores_of(stored), scores))
      request.learned = stored.learned;
  }
  found.log_measure_weights = take_values(source_.runner.run(request, 0), found.values);
  found.scores = scores_of(request);
  cut_to_windows(found.values, found.log_measure_weights, 0);
  return found;
}

Probed PooledSample::look_wide(const Numbers& scores, double deviation) {
  Probed found = probe(scores);
  if (wide_failures_.among != 0) return found;
  wide_failures_ = {{}, scores.size() / dim(), deviation};
  for (std::size_t i = 0; i < wide_failures_.among; ++i) {
    const auto has_failed = [i](const Numbers& column) { return !(column[i] < infinity); };
    if (std::none_of(found.values.begin(), found.values.end(), has_failed)) continue;
    append(wide_failures_.scores, {&scores[i * dim()], &scores[i * dim()] + dim()});
  }
  return found;
}

Numbers PooledSample::normal_scores(std::size_t count) {
  const u64 n = std::min(ceil_power_of_two(count), floor_power_of_two(source_.set.max_points));
  const Span span{search_replicates.first + search_used_, ceil_divide(count, n), 0, n};
  search_used_ += span.replicates;
  Numbers scores(span.replicates * n * dim());
  fill_replicates(source_.set, source_.seed, span, scores.data());
  scores.resize(count * dim());
  kernels().normal_quantile(scores.data(), scores.size());
  return scores;
}

Numbers PooledSample::take_values(const Summary& summary, std::vector<Numbers>& values) {
  const std::size_t columns = summary.outputs;
  const std::vector<Window>& windows = source_.windows;
  const std::size_t outputs = windows.empty() ? columns - 1 : windows.size();
  leaves_out_outputs_ = !system_ && outputs > most_learned_outputs;
  values.resize(system_ ? 2 : std::min(outputs, most_learned_outputs));
  Numbers log_weights;
  for (std::size_t at = 0; at < summary.values.size(); at += columns) {
    const double* row = &summary.values[at];
    double of_system[2];
    log_weights.push_back(row[columns - 1]);
    if (system_) {
      std::tie(of_system[0], of_system[1]) = system_->of(row);
      row = of_system;
    }
    for (std::size_t output = 0; output < values.size(); ++output)
      values[output].push_back(row[windows.empty() ? output : windows[output].output]);
  }
  return log_weights;
}

void PooledSample::cut_to_windows(std::vector<Numbers>& values, Numbers& log_measure_weights,
                                  std::size_t first) const {
  for (std::size_t i = first; i < log_measure_weights.size() && !source_.windows.empty(); ++i) {
    const double log_weight = std::exchange(log_measure_weights[i], 0);
    for (std::size_t k = 0; k < values.size(); ++k) {
      const double value = times_weight(values[k][i], log_weight, source_.has_logs);
      values[k][i] = excess_beyond(source_.windows[k].bounds, value, source_.has_logs);
    }
  }
}

void PooledSample::add_known(const KnownStage& stage) {
  const std::size_t first = size(), rows = stage.scores.size() / dim();
  if (rows == 0) return;
  known_ += rows;
  append(scores_, stage.scores);
  for (std::size_t k = 0; k < values_.size(); ++k) append(values_[k], stage.values[k]);
  stages_.push_back({{isotropic(dim(), stage.deviation)}, stage.count});
  for (Numbers* each : {&log_weights_, &own_log_weights_, &log_measure_weights_})
    each->resize(first + rows);
  pool(first);
}

Span PooledSample::next_span(u64 count, u64 n) const {
  n = std::min(n, floor_power_of_two(source_.set.max_points));
  return {proposal_replicates.first + replicates_used_, count / n, 0, n};
}

void PooledSample::add_stage(const Request& request) {
  const Span& span = request.span;
  const u64 count = span.size();
  const auto* proposal = dynamic_cast<const Proposal*>(request.learned.get());
  replicates_used_ = std::max(replicates_used_, end_of(span));
  const Summary summary = source_.runner.run(request, 0);

  // A point is a pure function of its indices, so it is made again here and never sent or stored.
  const std::size_t first = size();
  scores_.resize((first + count) * dim());
  double* scores = &scores_[first * dim()];
  fill_replicates(source_.set, source_.seed, span, scores);
  Buffer<double> scratch(count);
  const double* of_proposal = proposal != nullptr
                                  ? proposal->apply(scores, count, dim(), scratch).log_weights
                                  : scratch.data();
  if (proposal == nullptr) kernels().normal_quantile(scores, count * dim());

  const Numbers own = take_values(summary, values_);
  for (std::size_t i = 0; i < count; ++i) {
    for (const Numbers& column : values_) has_failures_ |= !(column[first + i] < infinity);
    own_log_weights_.push_back(own[i]);
    log_measure_weights_.push_back(own[i] - of_proposal[i]);
  }
  if (!source_.windows.empty()) std::copy_n(of_proposal, count, &own_log_weights_[first]);
  cut_to_windows(values_, log_measure_weights_, first);
  stages_.push_back({proposal != nullptr ? proposal->mixture : Mixture{isotropic(dim())}, count});
  log_weights_.resize(first + count);
  pool(first);
}

void PooledSample::pool(std::size_t first_new) {
  // The earlier points gain the term of the new stage, and the new points those of all stages.
  const auto terms_of = [](const Stage& stage, Rows rows, Numbers& terms) {
    poll_interrupt();
    const double log_count = std::log(static_cast<double>(stage.count));
    for (const double ratio : log_ratios(stage.mixture, rows)) terms.push_back(ratio + log_count);
  };
  terms_of(stages_.back(), scores().part(0, first_new), log_sums_);
  if (first_new != 0) log_sums_ = to_shares(log_sums_, first_new);
  Numbers terms;
  for (const Stage& stage : stages_)
    terms_of(stage, scores().part(first_new, size() - first_new), terms);
  append(log_sums_, to_shares(terms, size() - first_new));
  const double log_size = std::log(static_cast<double>(size()));
  for (std::size_t i = 0; i < size(); ++i)
    log_weights_[i] = log_measure_weights_[i] + log_size - log_sums_[i];
}

Numbers PooledSample::log_terms(const Numbers& log_sizes, double power) const {
  Numbers logs = log_weights_;
  add_scaled(logs, power, log_sizes);
  return logs;
}

Numbers PooledSample::heights(const Numbers& log_sizes) const {
  Numbers found = with_log_phi(log_sizes, scores());
  add_scaled(found, 1, log_measure_weights_);
  return found;
}

std::vector<Numbers> PooledSample::farthest_that_matter(const Numbers& log_sizes) const {
  const Numbers weights = weights_from(log_terms(log_sizes));
  constexpr double least_share = 1e-4;
  const double negligible = least_share * sum_of(weights);
  std::vector<Numbers> found;
  for (const double sign : {-1.0, 1.0}) {
    std::vector<std::pair<double, std::size_t>> far;
    for (std::size_t i = 0; i < size(); ++i) {
      double most = 0;
      for (std::size_t j = 0; j < dim(); ++j) most = std::max(most, sign * scores()[i][j]);
      if (most > far_score && weights[i] > 0) far.emplace_back(-most, i);
    }
    std::sort(far.begin(), far.end());
    double beyond = 0;
    for (const auto& [_, i] : far) {
      beyond += weights[i];
      if (beyond <= negligible) continue;
      found.push_back(scores().copy_of(i));
      break;
    }
  }
  return found;
}

Mixture PooledSample::around_heaviest(const Numbers& weights) const {
  const double total = sum_of(weights);
  Mixture found;
  // In many dimensions a point lies far from the middle of its region, and is no guide to it.
  constexpr std::size_t most_guided_dim = 24;
  if (dim() > most_guided_dim) return found;
  for (std::size_t i = 0; i < size(); ++i) {
    if (weights[i] > StageFit::heavy_share * total)
      found.push_back(around(scores()[i], weights[i] / total));
  }
  return found;
}

Component PooledSample::around(const double* point, double share) const {
  constexpr std::ptrdiff_t neighbours = 6;
  constexpr double least_deviation = 1e-5, most_deviation = 0.8;
  const Numbers centre(point, point + dim());
  Numbers distances = squared_distances(centre, scores());
  const auto neighbour = distances.begin() + neighbours;
  std::nth_element(distances.begin(), neighbour, distances.end());
  const double deviation = std::sqrt(*neighbour / static_cast<double>(dim()));
  return {share, centre, {}, {}, std::clamp(deviation, least_deviation, most_deviation)};
}

PooledMean PooledSample::mean_of(const Numbers& log_sizes, const Numbers& signs) const {
  const Numbers logs = log_terms(log_sizes);
  const double largest = max_of(logs);
  if (!std::isfinite(largest)) return {};
  Numbers terms = weights_from(logs);
  for (std::size_t i = 0; i < signs.size(); ++i) terms[i] *= signs[i];
  const auto count = static_cast<double>(size());
  const double mean = detail::mean_of(terms.data(), size());
  const double variance = std::max(dot(terms, terms) / count - mean * mean, 0.0);
  return {mean, std::sqrt(variance / count), largest};
}

}  // namespace rqmc::detail
