#![no_main]
imgz_fuzz::fuzz!(ARRAY_ROUND_TRIP);
