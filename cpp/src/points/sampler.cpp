#include <algorithm>
#include <rqmc/samplers.hpp>

#include "points/tiling.hpp"
#include "support/access.hpp"
#include "support/buffer.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

namespace rqmc {
namespace {

using detail::Span;
using detail::u64;

// From tile[point][replicate] to out[replicate][point], with `n` points in a replicate.
void regroup(const double* tile, const Span& span, std::size_t dim, u64 n, double* out) {
  if (dim == 1) return detail::kernels().transpose(tile, span.count, span.replicates, out, n);
  for (u64 replicate = 0; replicate < span.replicates; ++replicate) {
    for (u64 i = 0; i < span.count; ++i) {
      std::copy_n(tile + (i * span.replicates + replicate) * dim, dim,
                  out + (replicate * n + i) * dim);
    }
  }
}

}  // namespace

Sampler::Sampler(std::shared_ptr<const detail::PointSet> set) : set_(std::move(set)) {}

std::size_t Sampler::dim() const noexcept { return set_->dim; }

std::uint64_t Sampler::max_points() const noexcept { return set_->max_points; }

void Sampler::fill(const Plan& plan, double* out, std::uint64_t start) const {
  const Span whole{plan.first_replicate, plan.replicates, start, plan.n};
  check_span(*set_, whole);
  if (plan.n == 0 || plan.replicates == 0) return;
  if (out == nullptr) detail::refuse("out is null; give room for replicates * n * dim numbers");
  const detail::Tiling tiling(whole, detail::cache_tile_points(*set_));
  detail::for_each_task(tiling.tasks(), plan.threads, [&]() -> detail::Worker {
    const std::shared_ptr<detail::Generator> generator = set_->generator(plan.seed, start + plan.n);
    return [&, generator, scratch = detail::Buffer<double>()](u64 task) mutable {
      tiling.for_each_tile(task, [&](const Span& tile) {
        const u64 row =
            (tile.first_replicate - whole.first_replicate) * plan.n + tile.start - start;
        if (tile.replicates == 1 || plan.n == 1) return generator->fill(tile, out + row * dim());
        if (generator->fill_by_replicate(tile, out + row * dim())) return;
        generator->fill(tile, with_room(scratch, tile.size() * dim()));
        regroup(scratch.data(), tile, dim(), plan.n, out + row * dim());
      });
    };
  });
}

std::vector<double> Sampler::points(const Plan& plan, std::uint64_t start) const {
  check_span(*set_, {plan.first_replicate, plan.replicates, start, plan.n});
  std::vector<double> out;
  if (plan.n != 0 && plan.replicates > out.max_size() / plan.n / dim()) {
    detail::refuse(plan.replicates, " replicates of ", plan.n,
                   " points do not fit in memory; take them in parts");
  }
  out.resize(plan.replicates * plan.n * dim());
  fill(plan, out.data(), start);
  return out;
}

PointStream::PointStream(const Sampler& sampler, std::uint64_t seed, std::uint64_t replicate,
                         std::uint64_t start)
    : sampler_(sampler),
      generator_(detail::Access::points(sampler).generator(seed, sampler.max_points())),
      replicate_(replicate),
      position_(start) {}

PointStream::PointStream(PointStream&&) noexcept = default;
PointStream& PointStream::operator=(PointStream&&) noexcept = default;
PointStream::~PointStream() = default;

void PointStream::next(std::size_t count, double* out) {
  const detail::PointSet& set = detail::Access::points(sampler_);
  check_span(set, {replicate_, 1, position_, count});
  const u64 tile_points = detail::cache_tile_points(set);
  for (const u64 end = position_ + count; position_ < end;) {
    const u64 size = std::min(end - position_, tile_points - (position_ & (tile_points - 1)));
    generator_->fill({replicate_, 1, position_, size}, out);
    position_ += size;
    out += size * set.dim;
  }
}

}  // namespace rqmc
