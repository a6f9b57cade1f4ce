#include <algorithm>

#include "check.hpp"
#include "named_samplers.hpp"

TEST(a_point_is_the_same_however_it_is_asked_for) {
  for (const std::size_t dim : {1, 2, 3, 7, 8, 9, 33}) {
    for (const auto& [name, sampler] : named_samplers(dim)) {
      const std::uint64_t total = name == "net-owen" ? 150 : 2200;
      const auto all = sampler.points({total, 3, 9});
      for (const auto& [n, start] : {std::pair<std::uint64_t, std::uint64_t>{1, 0},
                                     {2, 0},
                                     {5, 3},
                                     {16, 0},
                                     {70, 64},
                                     {total - 77, 77}}) {
        const auto some = sampler.points({n, 2, 9, 1}, start);
        for (std::size_t r = 0; r < 2; ++r) {
          CHECK(std::equal(some.data() + r * n * dim, some.data() + (r + 1) * n * dim,
                           &all[((r + 1) * total + start) * dim]));
        }
      }
      rqmc::PointStream stream(sampler, 9, 2);
      std::vector<double> streamed(total * dim);
      for (std::size_t done = 0, step = 1; done < total; done += step, step = step * 3 + 1) {
        stream.next(std::min<std::size_t>(step, total - done), &streamed[done * dim]);
      }
      CHECK(std::equal(streamed.begin(), streamed.end(), &all[2 * total * dim]));
      CHECK(std::all_of(all.begin(), all.end(), [](double u) { return u > 0 && u < 1; }));
    }
  }
}

TEST(many_short_replicates_equal_single_ones) {
  for (const auto& [name, sampler] : named_samplers(3)) {
    const auto all = sampler.points({4, 700, 1});
    for (const std::uint64_t r : {0, 127, 128, 699}) {
      const auto one = sampler.points({4, 1, 1, r});
      CHECK(std::equal(one.begin(), one.end(), &all[r * 12]));
    }
  }
}

TEST(threads_do_not_change_points) {
  const rqmc::Sobol sobol(16, rqmc::Scramble::owen);
  CHECK(sobol.points({1 << 14, 3, 5, 0, 1}) == sobol.points({1 << 14, 3, 5, 0, 4}));
}

TEST(samplers_refuse_what_they_cannot_give) {
  CHECK_REFUSED("21201", rqmc::Sobol(21202));
  CHECK_REFUSED("dim is 0", rqmc::IID(0));
  CHECK_REFUSED("interlace", rqmc::Sobol(2, rqmc::Scramble::lms, 0));
  CHECK_REFUSED("too many", rqmc::Sobol(1).points({2}, 4294967295U));
  CHECK_REFUSED("too many", rqmc::Sobol(1).points({2}, ~std::uint64_t{0}));
  CHECK_REFUSED("memory", rqmc::Sobol(9).points({1U << 31, std::uint64_t{1} << 39}));
  CHECK_REFUSED("modulus", rqmc::Lattice({1, 3}, 0));
  CHECK_REFUSED("more than 2 bits", rqmc::DigitalNet({{2, 4}}, 2));
}
