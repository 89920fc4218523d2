//! Credentials for Azure Blob Storage, from where the Azure CLI and its libraries keep them.

use std::collections::BTreeMap;

use object_store::azure::{AzureConfigKey as Key, MicrosoftAzureBuilder as Builder};

use super::bucket::{Ways, client_settings, is_plain, retries};
use super::variable;
use crate::error::{Error, Result};

const ADVICE: &str =
    "check the container's name, and log in with az login, or set AZURE_STORAGE_CONNECTION_STRING or AZURE_STORAGE_KEY";
const USUAL_SUFFIX: &str = "core.windows.net";

/// `host` is `CONTAINER` or `CONTAINER@ACCOUNT.dfs.core.windows.net`, and `signature` the URL's query.
pub fn ways(host: &str, signature: Option<&str>) -> Result<Ways> {
    let (container, domain) =
        host.split_once('@').map_or((host, None), |(container, domain)| (container, Some(domain)));
    let mut labels = domain.into_iter().flat_map(|domain| domain.splitn(3, '.'));
    let (named_account, suffix) = (labels.next(), labels.nth(1));
    let mut builder = match signature {
        Some(signature) => endpoint_of(&from_environment(named_account)).with_config(Key::SasKey, signature),
        None => from_environment(named_account),
    };
    let given =
        |builder: &Builder, key| builder.get_config_value(&key).filter(|value| !value.is_empty() && value != "false");
    let is_emulator = given(&builder, Key::UseEmulator).is_some();
    match named_account.map(str::to_owned).or(given(&builder, Key::AccountName)) {
        Some(account) => {
            let own = format!("https://{account}.blob.{}", suffix.unwrap_or(USUAL_SUFFIX));
            let endpoint = given(&builder, Key::Endpoint).unwrap_or(own);
            builder = builder.with_account(account).with_endpoint(endpoint);
        }
        None if is_emulator => {}
        None => {
            return Err(Error::usage("names no storage account")
                .help("write abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH, or set AZURE_STORAGE_ACCOUNT"));
        }
    }
    let endpoint = given(&builder, Key::Endpoint);
    builder = builder.with_container_name(container).with_retry(retries());
    for (key, value) in client_settings(endpoint.as_deref()) {
        builder = builder.with_config(Key::Client(key), value);
    }
    let has_all = |keys: &[Key]| keys.iter().all(|key| given(&builder, *key).is_some());
    let has_login =
        [Key::AccessKey, Key::SasKey, Key::Token, Key::CredentialType].into_iter().any(|key| has_all(&[key]))
            || [Key::ClientSecret, Key::FederatedTokenFile]
                .into_iter()
                .any(|key| has_all(&[Key::ClientId, Key::AuthorityId, key]));
    let mut ways = Ways::new(ADVICE);
    let mut add = |builder: Builder| ways.add(|| Ok(builder.build()?));
    if has_login || is_emulator {
        add(builder);
        return Ok(ways);
    }
    add(builder.clone().with_skip_signature(true));
    if !is_plain(endpoint.as_deref()) {
        add(builder.clone().with_use_azure_cli(true));
        // Without credentials, object_store asks the metadata address. This is how Azure's libraries are told not to.
        if variable("AZURE_TOKEN_CREDENTIALS").is_none_or(|wanted| !wanted.eq_ignore_ascii_case("dev")) {
            add(builder);
        }
    }
    Ok(ways)
}

/// Where the builder's account is, without its credentials.
fn endpoint_of(builder: &Builder) -> Builder {
    let kept = [Key::AccountName, Key::Endpoint, Key::UseEmulator].into_iter();
    kept.filter_map(|key| Some((key, builder.get_config_value(&key)?)))
        .fold(Builder::new(), |bare, (key, value)| bare.with_config(key, value))
}

/// object_store's own variables, and over them the CLI's, unless those are for another account than the URL names.
fn from_environment(named_account: Option<&str>) -> Builder {
    let text = variable("AZURE_STORAGE_CONNECTION_STRING").unwrap_or_default();
    let pairs = text.split(';').filter_map(|pair| pair.split_once('='));
    let connection: BTreeMap<_, _> =
        pairs.map(|(name, value)| (name.trim().to_lowercase(), value.trim().to_owned())).collect();
    let stated = |name: &str| connection.get(name).cloned();
    let account = stated("accountname").or_else(|| variable("AZURE_STORAGE_ACCOUNT"));
    if named_account.zip(account.as_deref()).is_some_and(|(named, own)| named != own) {
        return Builder::from_env();
    }
    let endpoint = stated("blobendpoint")
        .or_else(|| Some(format!("https://{}.blob.{}", account.as_ref()?, stated("endpointsuffix")?)));
    // A string with a signature may name only its endpoint, and the name is then not used.
    let account = account.or_else(|| endpoint.as_ref().map(|_| "account".to_owned()));
    let settings = [
        (Key::AccountName, account),
        (Key::Endpoint, endpoint),
        (Key::AccessKey, stated("accountkey").or_else(|| variable("AZURE_STORAGE_KEY"))),
        (Key::SasKey, stated("sharedaccesssignature")),
        (Key::UseEmulator, stated("usedevelopmentstorage")),
    ];
    let settings = settings.into_iter().filter_map(|(key, value)| Some((key, value?)));
    settings.fold(Builder::from_env(), |builder, (key, value)| builder.with_config(key, value))
}
