#!/bin/sh
# Any program can be the integrand. Here awk is the simulator: it gives the share of a 10-day
# deadline that a project uses, with two tasks in parallel and a third after them.
set -eu

rqmc points --dim 3 --n 8 --replicates 1000 --seed 1 |
  awk -F, 'NR == 1 { print "replicate,share"; next }
           { a = 2 + 4 * $2; b = 3 + 2 * $3; print $1 "," ((a > b ? a : b) + 1 + 3 * $4) / 10 }' |
  rqmc interval --column share --replicate-column replicate --bounds 0.4 1
