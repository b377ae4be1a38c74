#![no_main]
imgz_fuzz::fuzz!(DEFLATE_RECIPE);
