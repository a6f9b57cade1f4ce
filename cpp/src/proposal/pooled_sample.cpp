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

// A final fit is good when this share of a stage from it adds to the effective points.
constexpr double good_yield = 0.17;
constexpr double least_level_change = 0.1;  // Relative. With less, no other region is being neared.
constexpr double heavy_share = 0.04;        // Of the weight. A point with more was nearly missed.
constexpr double far_score = 7;             // Past this, Phi(z) has fewer than four digits left.
constexpr std::size_t most_stages = 48;     // The cost of pooling grows as their square.

// Wide enough to find a region that no slope near the centre leads to. In many dimensions a wide
// point is wide in all of them and weighs next to nothing, so less can be done.
Component far_look(std::size_t dim) {
  return isotropic(dim, 1 + 3 / std::pow(static_cast<double>(dim), 0.7));
}

constexpr std::size_t most_dims_to_look_far = 16;

double far_share(std::size_t dim) { return dim <= most_dims_to_look_far ? 0.75 : 0.25; }

Mixture first_stage(std::size_t dim) {
  Mixture mixture;
  add_part(mixture, {far_look(dim)}, far_share(dim));
  add_part(mixture, {isotropic(dim)}, 1 - far_share(dim));
  return mixture;
}

Mixture next_stage(const StageFit& fit, std::size_t dim) {
  Mixture mixture;
  if (!fit.searched.empty()) {
    StageFit rest = fit;
    rest.searched.clear();
    add_part(mixture, next_stage(rest, dim), 0.4);
    add_part(mixture, fit.searched, 0.6);
    return mixture;
  }
  if (fit.fitted.empty()) {
    const Component wide = far_look(dim);
    add_part(mixture, {isotropic(dim), wide, isotropic(dim, 2 * wide.rest - 1)}, 1);
    return mixture;
  }
  const double far = far_share(dim) / 6, ahead = fit.ahead.empty() ? 0 : fit.is_final ? 0.35 : 0.5;
  Mixture known = with_wide_copies(fit.fitted, true, 1, fit.is_final ? 0.2 : 0.3);
  add_part(known, fit.whole, 0.2);
  for (const Component& part : fit.at_heaviest) add_part(known, {part}, 3 * part.share);
  add_part(mixture, known, 1 - far - ahead);
  add_part(mixture, fit.ahead, ahead);
  add_part(mixture, {far_look(dim)}, far);
  return mixture;
}

}  // namespace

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
    // From the median towards failure, since a margin may have a long tail on its safe side. One
    // that has not varied is put about five such units from its threshold.
    const double middle = margins[margins.size() / 2];
    const double spread = middle - margins[margins.size() / 6];
    units_.push_back(std::isnormal(spread)       ? spread
                     : std::isnormal(middle / 5) ? std::abs(middle) / 5
                                                 : 1);
  }
}

std::pair<double, double> SystemMargin::of(const double* values) const {
  const auto [margin, mode] = event_.margin(values, units_.size(), 1, units_.data());
  return {margin, static_cast<double>(mode)};
}

PooledSample::PooledSample(const Source& source, u64 budget, u64 usual, bool allows_failures,
                           const Event* of_system)
    : source_(source), most_spent_(budget / 4 * 3) {
  const u64 dim = source.set.dim;
  most_size_ = std::min(budget / 5 * 3, std::max<u64>(2 * most_pilot_rows(dim, 1), 1024));
  usual_size_ = usual / 5 * 2;
  // A plane needs some more points than dimensions.
  const u64 wanted = std::max(floor_power_of_two(std::clamp<u64>(usual / 16, 128, 1024)),
                              ceil_power_of_two(dim + dim / 2));
  stage_size_ = std::min(wanted, floor_power_of_two(most_size_ / 3));
  // The scores are copied as they grow, and again in each fit.
  constexpr double bytes_a_score = 40;
  const double size = bytes_a_score * static_cast<double>(most_size_ * dim), room = usable_memory();
  if (size > 0x1p27 && size > room) {
    refuse("a pilot in ", with_commas(dim), " dimensions would need ", rounded(size / 1e9, 2),
           " GB of memory and there is ", rounded(room / 1e9, 2),
           " GB; lower the budget, or use fewer inputs");
  }
  reserve_large(scores_, std::min(most_size_, usual_size_) * dim);
  const u64 count = std::max<u64>(stage_size_ / 2, 4);
  if (of_system != nullptr) {
    // The runner remembers these points, so the first stage costs nothing more.
    const Request plain{next_span(count, count), {{}, true, true, allows_failures}};
    system_.emplace(*of_system, source_.runner.run(plain, 0));
  }
  add_stage(nullptr, count, count, allows_failures);
}

double PooledSample::needed_count() const {
  const auto size = static_cast<double>(dim());
  // In many dimensions few directions are fitted, and few of a stage's points count in full.
  return std::min(static_cast<double>(stage_size_) / (size > 32 ? 10 : 4),
                  30 + 4 * size + size * size / 2);
}

StageFit PooledSample::search(const std::function<StageFit()>& fit, double share) {
  const auto limit = [&](u64 of_all) {
    return size() + static_cast<std::size_t>(
                        share * static_cast<double>(of_all - std::min<u64>(of_all, size())));
  };
  const std::size_t most = limit(most_size_), usual = limit(usual_size_);
  if (stages_.size() == 1) {
    // A region that this stage misses may never be found, so it is larger where it can look far.
    const bool is_larger = dim() <= most_dims_to_look_far && 6 * stage_size_ <= most_size_;
    const u64 count = stage_size_ * (!is_larger ? 1 : 24 * stage_size_ <= usual_size_ ? 4 : 2);
    draw(first_stage(dim()), count, count);
  }
  StageFit latest;
  for (std::size_t finals = 0, stages = 0;; ++stages) {
    const StageFit before = std::exchange(latest, fit());
    finals += latest.is_final ? 1 : 0;
    // A final fit is made again from its own points, since the first may rest on a few. It is good
    // when a fair part of those points count in full.
    const bool is_good =
        latest.count - before.count > good_yield * static_cast<double>(stage_size_);
    const bool is_searching =
        std::abs(latest.level - before.level) > least_level_change * before.level;
    const bool is_settled = !is_searching && latest.at_heaviest.empty();
    const std::size_t next = size() + stage_size_;
    // While another region may still turn up, the search gets half as many points again.
    const bool has_overrun = 2 * next > 3 * usual && finals > 3;
    const bool has_enough = is_settled ? is_good || next > usual : has_overrun;
    const bool may_stop = latest.is_explained || has_enough;
    // One early point with much of the weight hides a good fit, until later stages dilute it.
    const bool is_ruled_by_few =
        may_search() && latest.count < 2 * StageFit::fewest_points && next <= usual;
    const bool is_done =
        latest.is_final && finals > 1 && may_stop && !latest.is_provisional && !is_ruled_by_few;
    if (is_done || next > most || !has_room_for(stage_size_) || stages == most_stages)
      return latest;
    draw(next_stage(latest, dim()), stage_size_, stage_size_);
  }
}

void PooledSample::draw(const Mixture& mixture, u64 count, u64 n) {
  add_stage(std::make_shared<Proposal>(mixture), count, n, true);
}

std::size_t PooledSample::room_to_search() const {
  // Two stages must follow, to weigh what the search finds.
  const u64 reserved = spent() + (has_room_for(4 * stage_size_) ? 2 : 1) * stage_size_;
  return std::min<u64>(most_spent_ - std::min(most_spent_, reserved), (u64{1} << 16) + 64 * dim());
}

Probed PooledSample::probe(const Numbers& scores, bool may_fail) {
  const Span span{search_replicates.first + search_used_, scores.size() / dim(), 0, 1};
  Probed found{std::vector<Numbers>(outputs()), {}};
  if (span.replicates == 0) return found;
  search_used_ += span.replicates;
  probed_ += span.replicates;
  const auto chosen = std::make_shared<ChosenPoints>(scores, dim(), span.first_replicate);
  found.log_measure_weights =
      take_values(source_.runner.run({span, {{}, true, true, may_fail}, chosen}, 0), found.values);
  const bool is_weighted = has_weights(source_.measure);
  for (std::size_t i = 0; i < span.replicates; ++i) {
    double& own = found.log_measure_weights[i];
    own = is_weighted ? own - chosen->signature(&scores[i * dim()]) : 0;
  }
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
  leaves_out_outputs_ = !system_ && columns - 1 > most_learned_outputs;
  values.resize(system_ ? 2 : std::min(columns - 1, most_learned_outputs));
  Numbers log_weights;
  for (std::size_t at = 0; at < summary.values.size(); at += columns) {
    const double* row = &summary.values[at];
    double of_system[2];
    log_weights.push_back(row[columns - 1]);
    if (system_) std::tie(of_system[0], of_system[1]) = system_->of(std::exchange(row, of_system));
    for (std::size_t output = 0; output < values.size(); ++output)
      values[output].push_back(row[output]);
  }
  return log_weights;
}

Span PooledSample::next_span(u64 count, u64 n) const {
  n = std::min(n, floor_power_of_two(source_.set.max_points));
  return {proposal_replicates.first + replicates_used_, count / n, 0, n};
}

void PooledSample::add_stage(const std::shared_ptr<const Proposal>& proposal, u64 count, u64 n,
                             bool may_fail) {
  const Span span = next_span(count, n);
  replicates_used_ += span.replicates;
  const Summary summary = source_.runner.run({span, {{}, true, true, may_fail}, proposal}, 0);

  // A point is a pure function of its indices, so it is made again here and never sent or stored.
  const std::size_t first = size();
  scores_.resize((first + count) * dim());
  double* scores = &scores_[first * dim()];
  fill_replicates(source_.set, source_.seed, span, scores);
  Buffer<double> scratch(count);
  const double* of_proposal =
      proposal ? proposal->apply(scores, count, dim(), scratch).log_weights : scratch.data();
  if (!proposal) kernels().normal_quantile(scores, count * dim());

  const Numbers own = take_values(summary, values_);
  for (std::size_t i = 0; i < count; ++i) {
    for (const Numbers& column : values_) has_failures_ |= !(column[first + i] < infinity);
    own_log_weights_.push_back(own[i]);
    log_measure_weights_.push_back(own[i] - of_proposal[i]);
  }
  stages_.push_back({proposal ? proposal->mixture : Mixture{isotropic(dim())}, count});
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

std::vector<Numbers> PooledSample::farthest_that_matter(const Numbers& log_sizes) const {
  const Numbers weights = weights_from(log_terms(log_sizes));
  const double negligible = 1e-4 * sum_of(weights);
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
  for (std::size_t i = 0; i < size() && dim() <= 24; ++i) {
    if (weights[i] > heavy_share * total) found.push_back(around(scores()[i], weights[i] / total));
  }
  return found;
}

Component PooledSample::around(const double* point, double share) const {
  const Numbers centre(point, point + dim());
  Numbers distances = squared_distances(centre, scores());
  const auto neighbour = distances.begin() + 6;
  std::nth_element(distances.begin(), neighbour, distances.end());
  const double deviation = std::sqrt(*neighbour / static_cast<double>(dim()));
  return {share, centre, {}, {}, std::clamp(deviation, 1e-5, 0.8)};
}

PooledMean PooledSample::mean_of(const Numbers& log_sizes, const Numbers& signs) const {
  const Numbers logs = log_terms(log_sizes);
  const double largest = max_of(logs);
  if (!std::isfinite(largest)) return {};
  Numbers terms = weights_from(logs);
  for (std::size_t i = 0; i < signs.size(); ++i) terms[i] *= signs[i];
  const auto count = static_cast<double>(size());
  const double mean = detail::mean_of(terms.data(), size());
  return {mean, std::sqrt(std::max(dot(terms, terms) / count - mean * mean, 0.0) / count), largest};
}

}  // namespace rqmc::detail
