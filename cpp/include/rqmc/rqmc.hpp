// Randomized quasi-Monte Carlo with confidence intervals. This header includes all the others.
//
// Bad arguments throw std::invalid_argument. Names in rqmc::detail are private.
#pragma once

#include <rqmc/allocation.hpp>
#include <rqmc/build_info.hpp>
#include <rqmc/confidence_sequence.hpp>
#include <rqmc/integrate.hpp>
#include <rqmc/intervals.hpp>
#include <rqmc/measures.hpp>
#include <rqmc/normal_probability.hpp>
#include <rqmc/plan.hpp>
#include <rqmc/probability.hpp>
#include <rqmc/quantile.hpp>
#include <rqmc/replicates.hpp>
#include <rqmc/samplers.hpp>
#include <rqmc/tolerance.hpp>
