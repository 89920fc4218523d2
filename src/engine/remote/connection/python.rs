//! The Python environments in which `pip install` may have put a driver.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde::Deserialize;

use super::Row;

/// With `-c`, Python would import from the working folder, which may be anyone's checkout.
const PRELUDE: &str = "import sys; sys.path[:] = [path for path in sys.path if path]\n";

/// A part of the reply of a script.
#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Message {
    Rows(Vec<Row>),
    Error(String),
    Done,
}

/// An error of the database's, without the copy of the query that follows it.
pub fn brief(message: &str) -> String {
    let flat = message.split_whitespace().collect::<Vec<_>>().join(" ");
    flat.split(" LINE ").next().unwrap_or_default().to_owned()
}

/// For each interpreter to try, the command that runs a script: the one that joincheck was installed with, that of the
/// active environment, and those on the `PATH`.
pub fn commands(script: &str) -> impl Iterator<Item = Command> {
    let own = std::env::current_exe().ok().and_then(|binary| binary.parent().map(Path::to_owned));
    let binaries = if cfg!(windows) { "Scripts" } else { "bin" };
    let active = std::env::var_os("VIRTUAL_ENV").map(|folder| Path::new(&folder).join(binaries));
    let nearby = own.into_iter().chain(active).map(|folder| folder.join("python"));
    nearby.chain(["python3", "python"].map(PathBuf::from)).map(move |python| command(&python, script))
}

/// The same, after the interpreter of a tool on the `PATH`, which may have an environment of its own.
pub fn commands_beside(tool: &str, script: &str) -> impl Iterator<Item = Command> {
    let (path, name) =
        (std::env::var_os("PATH").unwrap_or_default(), format!("{tool}{}", std::env::consts::EXE_SUFFIX));
    let found = std::env::split_paths(&path)
        .filter(|folder| folder.is_absolute())
        .find_map(|folder| folder.join(&name).canonicalize().ok());
    found.map(|tool| command(&tool.with_file_name("python"), script)).into_iter().chain(commands(script))
}

fn command(python: &Path, script: &str) -> Command {
    let mut command = Command::new(python);
    command.args(["-B", "-c", &format!("{PRELUDE}{script}")]).stdin(Stdio::null()).stderr(Stdio::null());
    command
}

/// The folders of a package, found without importing it.
pub fn folders_of(package: &str) -> impl Iterator<Item = PathBuf> {
    let script = "from importlib.util import find_spec; print(find_spec(sys.argv[1]).submodule_search_locations[0])";
    commands(script).filter_map(move |mut command| {
        let done = command.arg(package).output().ok().filter(|done| done.status.success())?;
        Some(String::from_utf8(done.stdout).ok()?.lines().next_back()?.into())
    })
}
