#include "engine/callers_integrand.hpp"

#include <rqmc/replicates.hpp>
#include <utility>

#include "support/errors.hpp"
#include "support/traps.hpp"

namespace rqmc::detail {
namespace {

thread_local const TileFunction* own_function = nullptr;

}  // namespace

// One thread's use of one function. f may itself run a job, so the earlier one is put back.
class CallersIntegrand::ThreadScope {
 public:
  explicit ThreadScope(const CallersIntegrand& owner) : owner_(owner), outer_(own_function) {
    const std::scoped_lock locked(owner.lock_);
    if (owner.idle_.empty()) owner.idle_.push_back(owner.f_.make());
    held_.splice(held_.end(), owner.idle_, owner.idle_.begin());
    own_function = &held_.front();
  }
  ThreadScope(const ThreadScope&) = delete;
  ThreadScope& operator=(const ThreadScope&) = delete;
  ~ThreadScope() {
    own_function = outer_;
    const std::scoped_lock locked(owner_.lock_);
    owner_.idle_.splice(owner_.idle_.begin(), held_);
  }

 private:
  const CallersIntegrand& owner_;
  const TileFunction* outer_;
  std::list<TileFunction> held_;
};

CallersIntegrand::CallersIntegrand(Callee f, std::function<void(u64)> report)
    : f_(std::move(f)), report_(std::move(report)) {
  if (f_.outputs == 0) refuse("outputs is 0; give the number of values that f writes for a point");
}

std::shared_ptr<void> CallersIntegrand::enter_thread() const {
  return std::make_shared<ThreadScope>(*this);
}

std::size_t CallersIntegrand::evaluate(double* points, std::size_t count, std::size_t,
                                       Buffer<double>& values) const {
  const std::size_t outputs = f_.outputs;
  double* out = with_room(values, 2 * outputs * count);
  double* by_point = outputs == 1 ? out : out + outputs * count;
  {
    std::optional<HostsTraps> unmasked;
    if (traps_) unmasked.emplace(*traps_);
    (*own_function)(points, count, by_point);
  }
  if (outputs > 1) kernels().transpose(by_point, count, outputs, out, count);
  if (!report_) return outputs;
  const u64 done = done_ += count;
  if (std::this_thread::get_id() == caller_ && Clock::now() >= next_report_) {
    report_(done);
    next_report_ = Clock::now() + std::chrono::milliseconds(20);
  }
  return outputs;
}

Numbers replicate_means(const Sampler& sampler, const Plan& plan, const Measure& measure,
                        const Callee& f) {
  const MaskedTraps masked;
  const CallersIntegrand integrand(f);
  Problem problem = integrand.problem_on(sampler, measure, plan.seed, plan.threads);
  if (plan.bounds) problem.bounds = {*plan.bounds};
  check_replicate_size(problem.set, plan.n);
  const Summary summary = summarize(problem, {{plan.first_replicate, plan.replicates, 0, plan.n}});
  return means_of(summary, 0, plan.n, problem.scale());
}

}  // namespace rqmc::detail
