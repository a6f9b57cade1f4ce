// Comes before each source of a shared library, in which everything else is hidden.
#pragma once

#pragma GCC visibility push(default)
#include <rqmc/rqmc.h>

#include <rqmc/rqmc.hpp>
#pragma GCC visibility pop
