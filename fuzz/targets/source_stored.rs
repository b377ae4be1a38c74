#![no_main]
imgz_fuzz::fuzz!(SOURCE_STORED);
