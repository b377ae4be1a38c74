#![no_main]
imgz_fuzz::fuzz!(SOURCE);
