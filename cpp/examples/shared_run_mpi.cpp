// MPI ranks share one run. Any number of them prints the same digits:
//
//   mpiexec -n 3 ./shared_run_mpi
#include <mpi.h>

#include <cstdint>
#include <cstdio>
#include <exception>
#include <rqmc/rqmc.hpp>
#include <vector>

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  int rank = 0, ranks = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);

  constexpr std::int64_t replicates = 20000;
  std::vector<int> firsts, counts;
  for (int r = 0; r < ranks; ++r) {
    firsts.push_back(static_cast<int>(replicates * r / ranks));
    counts.push_back(static_cast<int>(replicates * (r + 1) / ranks) - firsts.back());
  }
  rqmc::Plan plan{/*n=*/32, static_cast<std::uint64_t>(counts[rank]), /*seed=*/7};
  plan.first_replicate = firsts[rank];
  plan.threads = 1;  // One rank for each core.
  const auto in_ball = [](const double* x) { return x[0] * x[0] + x[1] * x[1] + x[2] * x[2] < 1; };
  const std::vector<double> own = rqmc::replicate_means(rqmc::Sobol(3), plan, in_ball);

  std::vector<double> means(rank == 0 ? replicates : 0);
  MPI_Gatherv(own.data(), counts[rank], MPI_DOUBLE, means.data(), counts.data(), firsts.data(),
              MPI_DOUBLE, 0, MPI_COMM_WORLD);
  if (rank == 0) {
    const rqmc::Interval found = rqmc::betting_interval(means, {0, 1});
    std::printf("pi / 6 lies between %.17g and %.17g\n", found.low, found.high);
  }
  return MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
