#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| lazo_plugin_ads1299::fuzz::read(bytes));
