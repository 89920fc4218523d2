use super::oracle::assert_agreement;
use super::record::{Quoting, Syntax};
use super::scanner::{Layout, Records};
use super::vector;

const USUAL: [&str; 10] = [
    "7",
    "12345",
    "",
    "é東",
    "a somewhat longer field",
    "a field so long that the separators on either side of it are never within the same sixty-four bytes",
    "\"q\"",
    "\"a,b\"",
    "\"two\nlines\r\n\"",
    "\"say \"\"hi\"\"\"",
];
const ODD: [&str; 15] = [
    r#""a\"b""#,
    r"a\,b",
    "\\",
    "\\\r\n",
    "'a,b'",
    "5\" nail",
    "\"Big\" Al",
    "\"q\" ",
    " ",
    "\"\"",
    "\"",
    ",",
    "\n",
    "\r",
    "\n\n",
];

#[test]
fn fast_and_plain_scanning_agree_across_block_boundaries() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut rows = 0;
    for _ in 0..4500 {
        let settings = [random.u8(..), random.u8(..), random.u8(..)];
        let (odd_one_in, end) = (random.u32(4..300), ["\n", "\r\n", "\r"][random.usize(..3)]);
        let mut text = String::new();
        for _ in 0..random.usize(..40) {
            let field = |_| {
                if random.u32(..odd_one_in) == 0 {
                    ODD[random.usize(..ODD.len())]
                } else {
                    USUAL[random.usize(..USUAL.len())]
                }
            };
            text += &(0..=settings[0] & 3).map(field).collect::<Vec<_>>().join(if settings[0] & 4 == 0 {
                ","
            } else {
                ", "
            });
            text += &format!("{}{end}", if settings[0] & 8 == 0 { "" } else { "," });
        }
        let text = if settings[0] & 64 == 0 { text } else { text.replace(',', "|") };
        rows += assert_agreement(settings, &text.as_bytes()[..text.len().saturating_sub(random.usize(..3))]);
    }
    assert!(rows > 30_000, "the generated files are too often malformed to show much: {rows} rows");
}

#[test]
fn the_fast_scanner_takes_ordinary_records() {
    let text = "1,\"a, \"\"b\"\"\nc\",x\r\n".repeat(100);
    let syntax = Syntax { separator: b',', padded: false, quoting: Quoting::STANDARD };
    let layout = Layout { syntax, columns: 3, trailing: false, skip_empty_rows: false, skip_bad_rows: false };
    assert!(vector::scan(text.as_bytes(), 0, &layout, &[2], &mut Records::default()) > text.len() - 100);
}
