#![no_main]
imgz_fuzz::fuzz!(ROUND_TRIP);
