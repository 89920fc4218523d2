//! Credentials for S3, from where the AWS CLI keeps them. object_store itself reads only the environment.

use std::collections::BTreeMap;
use std::path::PathBuf;

use object_store::ClientOptions;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key, resolve_bucket_region};

use super::bucket::{Ways, client_settings, is_plain, retries};
use super::{ask_tool, is_set_to_true, variable, wait};
use crate::error::{Error, Result};

const ADVICE: &str = "check the bucket's name, and log in as for the AWS CLI: AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY";
/// A profile with one of these needs the CLI to get its keys.
const INDIRECT: [&str; 5] = ["sso_session", "sso_start_url", "role_arn", "credential_process", "login_session"];

pub fn ways(bucket: &str) -> Result<Ways> {
    let mut ways = Ways::new(ADVICE);
    let mut builder = AmazonS3Builder::from_env().with_bucket_name(bucket).with_retry(retries());
    let given = |builder: &AmazonS3Builder, key| builder.get_config_value(&key).filter(|value| !value.is_empty());
    let has_keys = given(&builder, Key::AccessKeyId).is_some();
    let profile = Profile::chosen(has_keys)?;
    let endpoint = given(&builder, Key::S3Endpoint).or(given(&builder, Key::Endpoint)).or(profile.get("endpoint_url"));
    // A bucket answers only in its own region, whichever one is the user's default.
    let own_region = endpoint.is_none().then(|| wait(resolve_bucket_region(bucket, &ClientOptions::new())).ok());
    if let Some(region) = own_region.flatten().or(given(&builder, Key::Region)).or(profile.get("region")) {
        builder = builder.with_region(region);
    }
    if let Some(endpoint) = &endpoint {
        builder = builder.with_config(Key::S3Endpoint, endpoint);
    }
    for (key, value) in client_settings(endpoint.as_deref()) {
        builder = builder.with_config(Key::Client(key), value);
    }
    let has_all = |keys: &[Key]| keys.iter().all(|key| given(&builder, *key).is_some());
    let has_role = has_all(&[Key::WebIdentityTokenFile, Key::RoleArn])
        || has_all(&[Key::ContainerCredentialsRelativeUri])
        || has_all(&[Key::ContainerCredentialsFullUri, Key::ContainerAuthorizationTokenFile]);
    let mut add = |builder: AmazonS3Builder| ways.add(|| Ok(builder.build()?));
    match if has_keys { None } else { profile.keys()? } {
        Some(keys) => add(keys.into_iter().fold(builder, |builder, (key, value)| builder.with_config(key, value))),
        None if has_keys || has_role => add(builder),
        None => {
            add(builder.clone().with_skip_signature(true));
            // Without keys, object_store asks the metadata address, and does not heed this variable itself.
            if !is_set_to_true("AWS_EC2_METADATA_DISABLED") && !is_plain(endpoint.as_deref()) {
                add(builder);
            }
        }
    }
    Ok(ways)
}

/// The settings of one profile, from both of the CLI's files.
struct Profile {
    name: String,
    settings: BTreeMap<String, String>,
}

impl Profile {
    fn chosen(has_keys: bool) -> Result<Self> {
        let named = variable("AWS_PROFILE").or_else(|| variable("AWS_DEFAULT_PROFILE"));
        let name = named.clone().unwrap_or_else(|| "default".to_owned());
        let read = |place: &str, usual: &str| {
            let path =
                variable(place).map(PathBuf::from).or_else(|| Some(std::env::home_dir()?.join(".aws").join(usual)));
            path.and_then(|path| std::fs::read_to_string(path).ok()).unwrap_or_default()
        };
        let (config, credentials) =
            (read("AWS_CONFIG_FILE", "config"), read("AWS_SHARED_CREDENTIALS_FILE", "credentials"));
        let sections = [(&config, name.clone()), (&config, format!("profile {name}")), (&credentials, name.clone())];
        let settings: BTreeMap<_, _> = sections.iter().flat_map(|(text, title)| section(text, title)).collect();
        if settings.is_empty() && named.is_some() && !has_keys {
            return Err(Error::usage(format!("there is no AWS profile {name:?}")).help("check AWS_PROFILE"));
        }
        Ok(Self { name, settings })
    }

    fn get(&self, setting: &str) -> Option<String> {
        self.settings.get(setting).cloned()
    }

    fn keys(&self) -> Result<Option<Vec<(Key, String)>>> {
        const KEYS: [(Key, &str, &str); 3] = [
            (Key::AccessKeyId, "aws_access_key_id", "AccessKeyId"),
            (Key::SecretAccessKey, "aws_secret_access_key", "SecretAccessKey"),
            (Key::Token, "aws_session_token", "SessionToken"),
        ];
        let keys: Vec<_> = if INDIRECT.iter().any(|setting| self.settings.contains_key(*setting)) {
            let printed = ask_tool("aws", &["configure", "export-credentials", "--profile", &self.name])?;
            let printed: serde_json::Value = serde_json::from_str(&printed).unwrap_or_default();
            KEYS.iter().filter_map(|(key, _, field)| Some((*key, printed[field].as_str()?.to_owned()))).collect()
        } else {
            KEYS.iter().filter_map(|(key, setting, _)| Some((*key, self.get(setting)?))).collect()
        };
        Ok(keys.first().is_some_and(|(key, _)| *key == Key::AccessKeyId).then_some(keys))
    }
}

/// The `name = value` lines under `[title]`.
fn section(text: &str, title: &str) -> Vec<(String, String)> {
    let (mut settings, mut is_inside) = (Vec::new(), false);
    for line in text.lines().map(str::trim).filter(|line| !line.starts_with(['#', ';'])) {
        if let Some((heading, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            is_inside = heading.split_whitespace().eq(title.split_whitespace());
        } else if let Some((name, value)) = line.split_once('=').filter(|_| is_inside) {
            settings.push((name.trim().to_lowercase(), value.trim().to_owned()));
        }
    }
    settings
}
