#include <cmath>

#include "intervals/bettor.hpp"
#include "support/errors.hpp"
#include "support/threads.hpp"

rqmc::Interval rqmc::betting_interval(Values values, Bounds bounds, double confidence,
                                      BettingOptions options) {
  const double log_inverse_tail = -std::log(detail::tail_probability(confidence, options.side));
  if (!(options.hedge > 0 && options.hedge < 1)) {
    detail::refuse("hedge is ", options.hedge,
                   "; give a share strictly between 0 and 1, such as 0.5");
  }
  detail::check_bettable(values, bounds, options.truncation);

  detail::Bettor bettor(bounds, options.side);
  const detail::RunningMoments& past = bettor.past;
  const double stake = 2 * log_inverse_tail / static_cast<double>(values.size);
  bettor.wagers.make_room(values.size);
  for (std::size_t i = 0; i < values.size; ++i) {
    bettor.add(values.data[i], std::sqrt(stake * past.precision()));
    if (i % (1U << 20) == 0) detail::poll_interrupt();
  }
  const double reach = 2 * std::sqrt(stake / past.precision()) + stake;
  bettor.solve(values.size, confidence, options, {past.mean() - reach, past.mean() + reach});
  return bettor.interval(detail::mean_and_deviation(values).mean, confidence,
                         Guarantee::finite_sample);
}
