//! Keeps the secrets of a URL out of the process list, and out of messages that repeat an argument.

use joincheck::{Database, Input};

/// The text with a name in place of each secret of any URL in it.
pub fn in_text(text: &str) -> String {
    let word = |word: &str| if word.contains("://") { Database::new(word).to_string() } else { word.to_owned() };
    // The space keeps a text that starts with a URL from being taken for nothing else.
    let mut table = Input::default();
    table.path = format!(" {text}").into();
    table.to_string()[1..].split_inclusive(char::is_whitespace).map(word).collect()
}

/// Starts this program again with each such URL in a variable, which other users cannot read. If that fails, it goes on.
#[cfg(unix)]
pub fn in_process_list() {
    use std::os::unix::process::CommandExt;

    let Ok(program) = std::env::current_exe() else { return };
    let mut command = std::process::Command::new(program);
    let (mut follows_flag, mut hidden) = (false, 0);
    for word in std::env::args_os().skip(1) {
        let text = word.to_str().unwrap_or_default();
        let joined = ["--db=", "--spark="].into_iter().find(|flag| text.starts_with(flag));
        let flag = joined.unwrap_or_default();
        let (side, url) = super::settings::split_side(&text[flag.len()..]);
        if (follows_flag || joined.is_some()) && Database::new(url).to_string() != url {
            hidden += 1;
            command.env(format!("JOINCHECK_URL_{hidden}"), url).arg(format!("{flag}{side}${{JOINCHECK_URL_{hidden}}}"));
        } else {
            command.arg(&word);
        }
        follows_flag = ["--db", "--spark"].contains(&text);
    }
    if hidden > 0 {
        let _failure = command.exec();
    }
}

#[cfg(not(unix))]
pub fn in_process_list() {}
