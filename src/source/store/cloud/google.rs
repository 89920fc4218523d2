//! Credentials for Google Cloud Storage, from where `gcloud` and its libraries keep them.

use std::path::PathBuf;

use object_store::gcp::{GoogleCloudStorageBuilder as Builder, GoogleConfigKey as Key};

use super::bucket::{Ways, client_settings, is_plain, retries};
use super::{ask_tool, is_set_to_true, variable};

const ADVICE: &str = "check the bucket's name, and log in with gcloud auth application-default login, or set GOOGLE_APPLICATION_CREDENTIALS";

pub fn ways(bucket: &str) -> Ways {
    let mut ways = Ways::new(ADVICE);
    let mut builder = Builder::from_env().with_bucket_name(bucket).with_retry(retries());
    let emulator = variable("STORAGE_EMULATOR_HOST")
        .map(|host| if host.contains("://") { host } else { format!("http://{host}") });
    if let Some(emulator) = &emulator {
        builder = builder.with_base_url(emulator.trim_end_matches('/'));
    }
    let endpoint = builder.get_config_value(&Key::BaseUrl);
    for (key, value) in client_settings(endpoint.as_deref()) {
        builder = builder.with_config(Key::Client(key), value);
    }
    let named = [Key::ServiceAccount, Key::ServiceAccountKey, Key::ApplicationCredentials, Key::BearerToken];
    if emulator.is_none() && named.iter().any(|key| builder.get_config_value(key).is_some()) {
        ways.add(|| Ok(builder.build()?));
        return ways;
    }
    let is_own = emulator.is_none() && !is_plain(endpoint.as_deref());
    if let Some(login) = application_default().filter(|_| is_own) {
        ways.add(move || Ok(builder.with_application_credentials(login.to_string_lossy()).build()?));
        return ways;
    }
    // With a token of any kind, the builder looks for no other.
    let (public, of_user) = (builder.clone().with_bearer_token("").with_skip_signature(true), builder.clone());
    ways.add(|| Ok(public.build()?));
    if is_own {
        ways.add(|| Ok(of_user.with_bearer_token(ask_tool("gcloud", &["auth", "print-access-token"])?).build()?));
    }
    // Without credentials, object_store asks the metadata address.
    if is_own && !is_set_to_true("NO_GCE_CHECK") {
        ways.add(|| Ok(builder.build()?));
    }
    ways
}

fn application_default() -> Option<PathBuf> {
    let usual = || {
        if cfg!(windows) { variable("APPDATA").map(PathBuf::from) } else { Some(std::env::home_dir()?.join(".config")) }
    };
    let folder = variable("CLOUDSDK_CONFIG").map(PathBuf::from).or_else(|| Some(usual()?.join("gcloud")))?;
    Some(folder.join("application_default_credentials.json")).filter(|path| path.is_file())
}
