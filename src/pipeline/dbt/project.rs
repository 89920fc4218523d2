//! `dbt_project.yml`, as far as it says where things are.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::{Captures, Regex};
use yaml_rust2::{Yaml, YamlLoader};

use crate::error::{Error, Result};
use crate::pipeline::files;

pub const FILE_NAME: &str = "dbt_project.yml";

pub struct Project {
    pub folder: PathBuf,
    pub name: String,
    pub packages: PathBuf,
    target: PathBuf,
    settings: Yaml,
}

/// One of dbt's own, under either of its names.
fn variable(name: &str) -> Option<String> {
    ["DBT_ENGINE_", "DBT_"]
        .iter()
        .find_map(|prefix| std::env::var(format!("{prefix}{name}")).ok().filter(|value| !value.is_empty()))
}

/// The folder of the project that dbt would take from here.
pub fn nearest() -> Result<PathBuf> {
    if let Some(folder) = variable("PROJECT_DIR") {
        return Ok(folder.into());
    }
    let levels = std::env::current_dir()?.ancestors().count();
    let mut folders = (0..levels).map(|level| std::iter::repeat_n("..", level).collect::<PathBuf>());
    folders.find(|folder| folder.join(FILE_NAME).is_file()).ok_or_else(|| {
        Error::usage(format!("there is no {FILE_NAME} here or above")).help("name the project's folder: --dbt FOLDER")
    })
}

/// Of Jinja, only `env_var` is known.
fn rendered(text: &str) -> Option<String> {
    static CALL: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"\{\{\s*env_var\(\s*['"](\w+)['"]\s*(?:,\s*['"]([^'"]*)['"]\s*)?\)\s*\}\}"#)
            .expect("the pattern is valid")
    });
    let value =
        |call: &Captures| std::env::var(&call[1]).ok().or(call.get(2).map(|default| default.as_str().to_owned()));
    let text = CALL.replace_all(text, |call: &Captures| value(call).unwrap_or_else(|| call[0].to_owned()));
    (!text.contains("{{") && !text.contains("{%")).then(|| text.into_owned())
}

impl Project {
    pub fn load(folder: &Path) -> Result<Self> {
        let path = folder.join(FILE_NAME);
        let refuse = |error: Error| error.in_file(&files::shown(&path));
        let text =
            files::text_of(&path).map_err(|error| refuse(error.help("--dbt takes the folder of a dbt project")))?;
        let settings = top_level(&text).map_err(refuse)?;
        let setting = |name: &str, default: &str| {
            let unknown = || {
                refuse(
                    Error::input(format!("its {name} has Jinja that cannot be worked out here"))
                        .help("set DBT_TARGET_PATH, or write the value out"),
                )
            };
            rendered(settings[name].as_str().unwrap_or(default)).ok_or_else(unknown)
        };
        Ok(Self {
            name: setting("name", "")?,
            packages: folder.join(setting("packages-install-path", "dbt_packages")?),
            target: folder.join(variable("TARGET_PATH").map_or_else(|| setting("target-path", "target"), Ok)?),
            folder: folder.to_owned(),
            settings,
        })
    }

    pub fn manifest(&self) -> PathBuf {
        self.target.join("manifest.json")
    }

    /// The SQL files in the folders of `model`s, `macro`s or `snapshot`s. None where a `.dbtignore` may hide any.
    pub fn newer_than_manifest(&self, kind: &str) -> Vec<PathBuf> {
        let modified = |path: &Path| path.metadata().and_then(|about| about.modified()).ok();
        let given = self.settings[format!("{kind}-paths").as_str()].as_vec();
        let folders = given.map_or(vec![format!("{kind}s")], |paths| {
            paths.iter().filter_map(|path| rendered(path.as_str()?)).collect()
        });
        let (compiled, mut newer) = (modified(&self.manifest()), Vec::new());
        for folder in folders.iter().filter(|_| !self.folder.join(".dbtignore").exists()) {
            let found = files::find(&[Path::new(folder).join("**/[!.#~]*.sql")], &self.folder).unwrap_or_default();
            newer.extend(found.into_iter().map(|(_, path)| path).filter(|path| modified(path) > compiled));
        }
        newer
    }
}

/// The few settings that are needed, each parsed alone, since dbt puts up with repeated keys elsewhere.
fn top_level(text: &str) -> Result<Yaml> {
    if let Some(whole) = YamlLoader::load_from_str(text).ok().and_then(|documents| documents.into_iter().next()) {
        return Ok(whole);
    }
    let (mut wanted, mut is_wanted) = (String::new(), false);
    for line in text.lines() {
        if line.starts_with(|c: char| c.is_alphabetic()) {
            is_wanted = line.starts_with("name:") || line.split_once(':').is_some_and(|(key, _)| key.contains("-path"));
        }
        wanted.extend([line, "\n"].into_iter().filter(|_| is_wanted));
    }
    let documents =
        YamlLoader::load_from_str(&wanted).map_err(|error| Error::input("is not YAML").detail(error.info()))?;
    documents.into_iter().next().ok_or_else(|| Error::input("names no project"))
}
