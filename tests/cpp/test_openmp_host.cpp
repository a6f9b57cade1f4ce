// A host program with OpenMP threads of its own.
#include <sys/wait.h>
#include <unistd.h>

#include <rqmc/rqmc.hpp>

#include "check.hpp"

namespace {

thread_local int kept = 0;

std::vector<double> shared_work() {
  return rqmc::replicate_means(rqmc::Sobol(4), {1 << 20, 2, 1, 0, 2},
                               [](const double* x) { return x[0]; });
}

int sum_over_the_hosts_threads(int added) {
  int sum = 0;
#pragma omp parallel num_threads(2) reduction(+ : sum)
  sum += kept += added;
  return sum;
}

}  // namespace

TEST(the_hosts_threads_keep_their_data_and_a_forked_child_can_still_work) {
  CHECK(sum_over_the_hosts_threads(1) == 2);
  const std::vector<double> expected = shared_work();
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    _exit(shared_work() == expected ? 0 : 1);
  }
  int status = 1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
  CHECK(sum_over_the_hosts_threads(0) == 2);
}
