"""Multilevel RQMC (Giles and Waterhouse, 2009): most points go to the cheap, coarse levels."""
