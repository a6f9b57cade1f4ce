/* A mean, a small probability and a quantile from C:
   cc from_c.c $(pkg-config --cflags --libs rqmc) */
#include <rqmc/rqmc.h>
#include <stdio.h>

static int scaled_sum(int dim, const double* x, double* value, void* data) {
  const double scale = *(const double*)data;
  *value = 0;
  for (int j = 0; j < dim; ++j) *value += scale * x[j];
  return 0;
}

static int fail(void) {
  fprintf(stderr, "rqmc: %s\n", rqmc_message());
  return 1;
}

int main(void) {
  double scale = 0.5;
  rqmc_options options;
  rqmc_result result = {.size = sizeof result};

  rqmc_default_options(&options, sizeof options);
  options.low = 0;
  options.high = 2;
  if (rqmc_integrate(scaled_sum, &scale, 4, &options, &result) != RQMC_OK) return fail();
  printf("mean: %.4f to %.4f\n", result.low, result.high);

  rqmc_default_options(&options, sizeof options);
  options.measure = RQMC_NORMAL;
  if (rqmc_probability(scaled_sum, &scale, 4, 5, 1, &options, &result) != RQMC_OK) return fail();
  printf("chance: %.2e\n", result.estimate);

  const rqmc_input inputs[] = {{"expon", 0, 2, 0}, {"expon", 0, 2, 0}};
  rqmc_default_options(&options, sizeof options);
  options.inputs = inputs;
  options.input_count = 2;
  if (rqmc_quantile(scaled_sum, &scale, 2, 0.9, &options, &result, NULL) != RQMC_OK) return fail();
  printf("quantile: %.2f\n", result.estimate);
  for (int k = 0; k < rqmc_warning_count(); ++k) printf("warning: %s\n", rqmc_warning_message(k));
  return result.caveat;
}
