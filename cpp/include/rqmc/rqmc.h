/* rqmc for C and Fortran. Each call that can fail returns a status, and no exception leaves it. */
#ifndef RQMC_RQMC_H
#define RQMC_RQMC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  RQMC_OK = 0,
  RQMC_BAD_ARGUMENT = 1,
  RQMC_BAD_VALUE = 2, /* Of f: not finite, or outside the bounds. */
  RQMC_STOPPED = 3,   /* f returned something other than 0. */
  RQMC_NO_MEMORY = 4,
  RQMC_FAILED = 5
};
enum { RQMC_SOBOL = 0, RQMC_SOBOL_OWEN = 1, RQMC_LATTICE = 2, RQMC_HALTON = 3, RQMC_IID = 4 };
enum { RQMC_UNIFORM = 0, RQMC_NORMAL = 1 }; /* Inputs on (0, 1), or standard normal. */
enum { RQMC_DEFAULT = 0, RQMC_STUDENT = 1, RQMC_HALL = 2, RQMC_BETTING = 3, RQMC_GAFFKE = 4 };
enum { RQMC_AS_NEEDED = -1 }; /* The default of `adapt`, beside 0 for never and 1 for always. */
enum { RQMC_TWO_SIDED = 0, RQMC_LOWER = 1, RQMC_UPPER = 2 };
enum { RQMC_FINITE_SAMPLE = 0, RQMC_ANYTIME = 1, RQMC_ASYMPTOTIC = 2 };
/* Signs that an assumption failed. See Caveat in intervals.hpp. */
enum {
  RQMC_NO_CAVEAT = 0,
  RQMC_ZERO_WIDTH = 1,
  RQMC_CROSSED = 2,
  RQMC_HEAVY_TAIL = 3,
  RQMC_FEW_POINTS = 4,
  RQMC_POOR_PILOT = 5,
  RQMC_OTHER_CAVEAT = 6
};

/* The distribution of one input, such as {"gumbel_r", 1500, 350}. The name and the fields mean what
   they do in SciPy, but the shape comes last: lognorm(0.3, scale=5) is {"lognorm", 0, 5, 0.3}.
   See `distribution` in measures.hpp. The name may end in blanks, as Fortran's strings do. */
typedef struct rqmc_input {
  char name[16];
  double loc, scale, shape;
} rqmc_input;

/* The next two structs begin with their size, so that later releases can add fields at the end. */

/* Fill it with rqmc_default_options first. The fields are those of Options in integrate.hpp. */
typedef struct rqmc_options {
  size_t size;
  uint64_t budget, seed;
  double atol, rtol, confidence;
  double low, high; /* Bounds on every value. By default infinite, for no bounds. */
  int32_t sampler, measure, method, side, adapt;
  /* By default 1. Give 0, for all CPUs, only if f is thread-safe. */
  int32_t threads;
  /* One for each input, in place of `measure`. By default there are none. */
  const rqmc_input* inputs;
  size_t input_count;
} rqmc_options;

/* Set `size` before passing it. */
typedef struct rqmc_result {
  size_t size;
  double estimate, low, high;
  uint64_t evaluations;
  int32_t guarantee, caveat, converged, unused;
} rqmc_result;

/* Writes the value at x, and returns 0. Anything else stops the run. */
typedef int (*rqmc_function)(int dim, const double* x, double* value, void* data);

/* `size` is sizeof(rqmc_options). Other functions use these defaults if `options` is null. */
int rqmc_default_options(rqmc_options* options, size_t size);

/* Writes points start .. start + n - 1 of one replicate, as out[point][coordinate]. */
int rqmc_points(int dim, uint64_t replicate, uint64_t start, uint64_t n,
                const rqmc_options* options, double* out);

/* The mean of f. */
int rqmc_integrate(rqmc_function f, void* data, int dim, const rqmc_options* options,
                   rqmc_result* result);

/* The probability, however small, that f is below the threshold, or above it if `is_above`. */
int rqmc_probability(rqmc_function f, void* data, int dim, double threshold, int is_above,
                     const rqmc_options* options, rqmc_result* result);

/* The quantile of f at a level between 0 and 1. Unless `tail_mean` is null, it gets the mean of f
   above the quantile. */
int rqmc_quantile(rqmc_function f, void* data, int dim, double level, const rqmc_options* options,
                  rqmc_result* result, rqmc_result* tail_mean);

/* P(low <= X <= high), for X normal with mean 0 and the dim x dim covariance `cov`.
   The limits may be infinite. Of the options, those that describe f or its points do not apply. */
int rqmc_normal_probability(int dim, const double* cov, const double* low, const double* high,
                            const rqmc_options* options, rqmc_result* result);

/* For the mean of independent values. By default Gaffke's with bounds and Student's without,
   widened for a long tail or serial correlation. */
int rqmc_interval(const double* values, size_t count, const rqmc_options* options,
                  rqmc_result* result);

/* These describe this thread's last call above. Their strings are valid until its next one. */

/* Says why the call failed, and what to do. */
const char* rqmc_message(void);

/* The call's warnings, from index 0: a stable code such as "heavy-tail", and the problem with its
   remedy. Past the last one, both are empty. */
int rqmc_warning_count(void);
const char* rqmc_warning_code(int index);
const char* rqmc_warning_message(int index);

/* The library's version, such as "0.5.0". */
const char* rqmc_version(void);

#ifdef __cplusplus
}
#endif

#endif
