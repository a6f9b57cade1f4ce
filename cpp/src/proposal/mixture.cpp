#include "proposal/mixture.hpp"

#include <algorithm>
#include <functional>

#include "kernels/kernels.hpp"
#include "learning/packer.hpp"

namespace rqmc::detail {
namespace {

// A logistic of this scale covers a standard normal with the least waste, and a little more.
constexpr double logistic_scale = 0.62;
constexpr std::size_t cached_numbers = std::size_t{1} << 14;  // Coordinates placed at a time.
constexpr std::size_t fewest_placed = 16;                     // Points at a time, in any dimension.

double axis_scale(const Component& part, std::size_t k) {
  return part.deviations[k] * (part.has_long_tails ? logistic_scale : 1);
}

// For each row, its offset from the centre along each axis, then its squared distance from them.
void project(const Component& part, Rows scores, const double* squares, Numbers& along) {
  const std::size_t count = scores.count, axes = part.axes.size();
  along.resize((axes + 1) * count);
  double* left = &along[axes * count];
  std::fill_n(left, count, 0);
  if (axes < scores.dim) {
    const double of_centre = dot(part.centre, part.centre);
    if (of_centre > 0) scores.dots(part.centre, left);
    for (std::size_t i = 0; i < count; ++i) left[i] = squares[i] - 2 * left[i] + of_centre;
  }
  for (std::size_t k = 0; k < axes; ++k) {
    double* own = &along[k * count];
    scores.dots(part.axes[k], own);
    const double of_centre = dot(part.centre, part.axes[k]);
    for (std::size_t i = 0; i < count; ++i) own[i] -= of_centre;
    if (axes == scores.dim) continue;
    for (std::size_t i = 0; i < count; ++i) left[i] -= own[i] * own[i];
  }
}

void write_log_ratios(const Component& part, const Numbers& along, const double* squares,
                      std::size_t count, double* out) {
  const std::size_t axes = part.axes.size();
  double constant =
      std::log(part.share) - static_cast<double>(part.centre.size() - axes) * std::log(part.rest);
  const double* left = &along[axes * count];
  const double precision = 1 / (part.rest * part.rest);
  for (std::size_t i = 0; i < count; ++i) out[i] = (squares[i] - left[i] * precision) / 2;
  // The logistic density is e^-|t| / (1 + e^-|t|)^2. One logarithm serves the product of many.
  constexpr std::size_t most_factors = 512;  // Each is at most 2, so the product cannot overflow.
  double terms[Rows::longest_run], product[Rows::longest_run];
  std::fill_n(product, count, 1);
  for (std::size_t k = 0; k < axes; ++k) {
    const double* own = &along[k * count];
    const double inverse = 1 / axis_scale(part, k);
    constant += std::log(inverse) + (part.has_long_tails ? log_root_two_pi : 0);
    if (!part.has_long_tails) {
      for (std::size_t i = 0; i < count; ++i) out[i] -= own[i] * own[i] * (inverse * inverse / 2);
      continue;
    }
    for (std::size_t i = 0; i < count; ++i) terms[i] = -std::abs(own[i] * inverse);
    add_scaled(out, 1, terms, count);
    kernels().exp(terms, count);
    for (std::size_t i = 0; i < count; ++i) product[i] *= 1 + terms[i];
    if ((k + 1) % most_factors != 0 && k + 1 != axes) continue;
    kernels().log(product, count);
    add_scaled(out, -2, product, count);
    std::fill_n(product, count, 1);
  }
  for (std::size_t i = 0; i < count; ++i) out[i] += constant;
}

}  // namespace

void add_part(Mixture& mixture, const Mixture& part, double share) {
  double total = 0;
  for (const Component& each : part) total += each.share;
  if (share == 0) return;
  for (const Component& each : part) {
    mixture.push_back(each);
    mixture.back().share *= share / total;
  }
}

Numbers log_ratios_of_each(const Mixture& mixture, Rows scores) {
  Numbers logs(mixture.size() * scores.count), along;
  scores.in_runs([&](std::size_t first, Rows rows) {
    double squares[Rows::longest_run];
    for (std::size_t i = 0; i < rows.count; ++i) squares[i] = dot(rows[i], rows[i], rows.dim);
    for (std::size_t k = 0; k < mixture.size(); ++k) {
      const Component& part = mixture[k];
      // A wide copy follows its component, and has the same projections.
      if (k == 0 || part.centre != mixture[k - 1].centre || part.axes != mixture[k - 1].axes) {
        project(part, rows, squares, along);
      }
      write_log_ratios(part, along, squares, rows.count, &logs[k * scores.count + first]);
    }
  });
  return logs;
}

Numbers to_shares(Numbers& logs, std::size_t rows) {
  Numbers largest(logs.begin(), logs.begin() + static_cast<std::ptrdiff_t>(rows)), sums(rows);
  for (std::size_t at = rows; at < logs.size(); at += rows) {
    for (std::size_t i = 0; i < rows; ++i) largest[i] = std::max(largest[i], logs[at + i]);
  }
  for (std::size_t at = 0; at < logs.size(); at += rows) {
    for (std::size_t i = 0; i < rows; ++i)
      logs[at + i] = std::max(logs[at + i] - largest[i], least_log_term);
    kernels().exp(&logs[at], rows);
    add_scaled(sums.data(), 1, &logs[at], rows);
  }
  for (std::size_t at = 0; at < logs.size(); at += rows) {
    for (std::size_t i = 0; i < rows; ++i) logs[at + i] /= sums[i];
  }
  kernels().log(sums.data(), rows);
  add_scaled(sums, 1, largest);
  return sums;
}

Numbers log_ratios(const Mixture& mixture, Rows scores) {
  Numbers all;
  scores.in_runs([&](std::size_t, Rows rows) {
    Numbers logs = log_ratios_of_each(mixture, rows);
    append(all, to_shares(logs, rows.count));
  });
  return all;
}

Numbers with_log_phi(Numbers logs, Rows scores) {
  for (std::size_t i = 0; i < logs.size(); ++i)
    logs[i] -= dot(scores[i], scores[i], scores.dim) / 2;
  return logs;
}

Proposal::Proposal(Mixture parts, EventOptions of_event, Frame of_inputs)
    : Map(parts.at(0).centre.size(), 1),
      mixture(std::move(parts)),
      options(of_event),
      framing(std::move(of_inputs)) {
  double total = 0;
  for (const Component& part : mixture) {
    total += part.share;
    ends_.push_back(total);
    rotations_.push_back(Rotation::onto(part.axes));
  }
  ends_.back() = 1;
}

void Proposal::draw(std::size_t component, double* points, std::size_t count) const {
  const Component& part = mixture[component];
  const std::size_t axes = part.axes.size(), logistic = part.has_long_tails ? axes : 0;
  Numbers logits(count * logistic), scales(dim, part.rest);
  for (std::size_t i = 0; i < count; ++i) {
    const double* u = points + i * dim;
    for (std::size_t k = 0; k < logistic; ++k) logits[i * logistic + k] = u[k] / (1 - u[k]);
  }
  kernels().log(logits.data(), logits.size());
  if (logistic < dim) kernels().normal_quantile(points, count * dim);
  for (std::size_t k = 0; k < axes; ++k) scales[k] = axis_scale(part, k);
  for (std::size_t i = 0; i < count; ++i) {
    std::copy_n(logits.data() + i * logistic, logistic, points + i * dim);
    for (std::size_t j = 0; j < dim; ++j) points[i * dim + j] *= scales[j];
  }
  // It may turn an axis round, which changes nothing, since each distribution is symmetric.
  rotations_[component].apply(points, count);
}

void Proposal::place(double* points, std::size_t count, double* room) const {
  // The first coordinate picks the component, so each gets its share of a net to within a point.
  // Stretched back to (0, 1), it is still uniform and even, and serves again.
  std::vector<std::vector<std::size_t>> rows_of(mixture.size());
  for (std::size_t i = 0; i < count; ++i) {
    double& u = points[i * dim];
    const auto k = static_cast<std::size_t>(std::upper_bound(ends_.begin(), ends_.end() - 1, u) -
                                            ends_.begin());
    const double start = k == 0 ? 0 : ends_[k - 1];
    u = inside_cube((u - start) / (ends_[k] - start));
    rows_of[k].push_back(i);
  }
  for (std::size_t k = 0; k < mixture.size(); ++k) {
    const std::vector<std::size_t>& rows = rows_of[k];
    if (rows.empty()) continue;
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < dim; ++j) room[i * dim + j] = points[rows[i] * dim + j];
    }
    draw(k, room, rows.size());
    const double* centre = mixture[k].centre.data();
    for (std::size_t i = 0; i < rows.size(); ++i) {
      for (std::size_t j = 0; j < dim; ++j)
        points[rows[i] * dim + j] = room[i * dim + j] + centre[j];
    }
  }
}

Weighting Proposal::apply(double* points, std::size_t count, std::size_t,
                          Buffer<double>& scratch) const {
  const std::size_t together = std::min(count, std::max(cached_numbers / dim, fewest_placed));
  // The scratch has the log weights, two columns of offsets, and room for placing the points.
  double* own = with_room(scratch, 3 * count + together * dim);
  for (std::size_t first = 0; first < count; first += together) {
    const Rows rows{points + first * dim, std::min(together, count - first), dim};
    place(points + first * dim, rows.count, own + 3 * count);
    const Numbers logs = log_ratios(mixture, rows);
    std::transform(logs.begin(), logs.end(), own + first, std::negate<>());
  }
  for (std::size_t i = 0; i < count; ++i) {
    if (own[i] >= options.least_log_weight) continue;
    own[i] = -infinity;
    std::fill_n(points + i * dim, dim, 0);
  }
  Weighting weighting;
  weighting.log_weights = own;
  weighting.left_scores = true;
  if (!options.takes_complement) return weighting;
  // The same offsets twice, for a run that has its failures at both bounds.
  for (std::size_t i = 0; i < count; ++i) own[count + i] = own[2 * count + i] = -std::expm1(own[i]);
  weighting.offsets = own + count;
  weighting.offset_outputs = 2;
  return weighting;
}

static void lay_out(Packer& all, Component& part) {
  all(part.share, part.centre, part.axes, part.deviations, part.rest, part.has_long_tails);
}

static void lay_out(Packer& all, FramedInput& input) {
  all(input.side.index, input.side.end, input.side.direction, input.centre, input.scale);
}

static void lay_out(Packer& all, Frame& frame) { all(frame.inputs, frame.is_bare); }

namespace {

struct StoredProposal {
  Mixture mixture;
  EventOptions options;
  Frame frame;
};

void check_frame(const Frame& frame, std::size_t dim) {
  for (const auto& [side, centre, scale] : frame.inputs) {
    const bool is_inside = side.direction == 0 || (centre - side.end) * side.direction > 0;
    require_sound(side.index < dim && (frame.is_bare || (scale > 0 && is_inside)),
                  "a frame does not fit its inputs");
  }
}

void lay_out(Packer& all, StoredProposal& stored) {
  all(stored.mixture, stored.options.takes_complement, stored.options.least_log_weight);
  if (all.has_more() || !stored.frame.empty()) all(stored.frame);
}

void check_component(const Component& part, std::size_t dim) {
  constexpr double least_moderate = 1e-100, most_moderate = 1e100, axes_tolerance = 1e-10;
  const std::size_t axes = part.axes.size();
  require_sound(part.centre.size() == dim && axes <= dim && part.deviations.size() == axes,
                "a component does not fit its dimension");
  const auto is_moderate = [](double x) { return x > least_moderate && x < most_moderate; };
  require_sound(is_moderate(part.share) && is_moderate(part.rest) &&
                    is_moderate(1 + dot(part.centre, part.centre)) &&
                    std::all_of(part.deviations.begin(), part.deviations.end(), is_moderate),
                "a share or a deviation is not positive, or is too large");
  for (std::size_t k = 0; k < axes; ++k) {
    require_sound(part.axes[k].size() == dim, "an axis does not fit its dimension");
    for (std::size_t other = 0; other <= k; ++other) {
      const double expected = k == other ? 1 : 0;
      require_sound(std::abs(dot(part.axes[k], part.axes[other]) - expected) < axes_tolerance,
                    "its axes are not orthonormal");
    }
  }
}

}  // namespace

Numbers packed(const Proposal& proposal) {
  return Packer::packed(StoredProposal{proposal.mixture, proposal.options, proposal.framing});
}

Numbers packed(const Frame& frame) { return Packer::packed(frame); }

Frame unpacked_frame(const Numbers& numbers, std::size_t dim) {
  auto frame = Packer::unpacked<Frame>(numbers);
  check_frame(frame, dim);
  return frame;
}

std::shared_ptr<Proposal> unpacked_proposal(const Numbers& numbers) {
  auto [mixture, options, frame] = Packer::unpacked<StoredProposal>(numbers);
  require_sound(!mixture.empty() && !mixture[0].centre.empty(), "it has no components");
  double total = 0;
  for (const Component& part : mixture) {
    check_component(part, mixture[0].centre.size());
    total += part.share;
  }
  constexpr double shares_tolerance = 1e-12;
  require_sound(std::abs(total - 1) < shares_tolerance, "its shares do not add up to 1");
  check_frame(frame, mixture[0].centre.size());
  return std::make_shared<Proposal>(std::move(mixture), options, std::move(frame));
}

}  // namespace rqmc::detail
