#![no_main]

use joincheck_fuzz::cell::number::{Number, plain_integer};
use joincheck_fuzz::check::Cleaning;
use joincheck_fuzz::key::clean::Cleaner;
use joincheck_fuzz::key::{dates, traits};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&settings, text)) = data.split_first() else { return };
    let cleanings: Vec<_> =
        Cleaning::ALL.iter().copied().filter(|&cleaning| settings >> cleaning as u8 & 1 == 1).collect();
    let mut cleaner = Cleaner::default().with(&cleanings);
    if settings & 32 != 0 {
        cleaner.date_order.note(dates::parse(b"31/01/2025").unwrap());
    }
    let once = cleaner.clean(text).unwrap();
    assert_eq!(cleaner.clean(&once).unwrap(), once, "the what-if counts rely on cleaning twice being cleaning once");

    if *once != *text {
        let mut seen = traits::Traits::default();
        [text, &once].into_iter().filter(|key| plain_integer(key).is_none()).for_each(|key| seen.note(key));
        let noticed: Vec<_> = cleanings.iter().copied().filter(|&cleaning| seen.could_matter(cleaning)).collect();
        let mut partial = Cleaner::default().with(&noticed);
        partial.date_order = cleaner.date_order;
        assert_eq!(partial.clean(text), partial.clean(&once), "the traits hide a cleaning that would merge two keys");
    }
    if let Some(number) = Number::parse(text) {
        let mut plain = Vec::new();
        number.write_plain(&mut plain);
        let float = |text: &[u8]| str::from_utf8(text).unwrap().parse::<f64>().unwrap();
        assert_eq!(float(&plain), float(text));
    }
    traits::is_placeholder(text);
    traits::is_exponent_form(text);
});
