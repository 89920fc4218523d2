#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((settings, text)) = data.split_first_chunk() {
        joincheck_fuzz::text::oracle::assert_agreement(*settings, text);
    }
});
