#![no_main]
imgz_fuzz::fuzz!(SIDE_BYTES);
