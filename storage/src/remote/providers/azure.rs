//! Azure Blob Storage. `az://NAME/` is a container of the configured account.

use std::sync::Arc;

use h5q_core::Fault;
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};

use super::access::{Access, check_name};
use crate::remote::config::{Config, header_text, misconfigured};
use crate::remote::signer::{Signer, no_credentials};

/// The settings, where a connection string stands in for those that are not given alone.
struct Settings<'a>(&'a Config);

impl Settings<'_> {
    fn get(&self, option: &str, variables: &[&str], field: &str) -> Option<&str> {
        let Self(config) = self;
        let in_string = |string| connection_field(string, field);
        config
            .option(option)
            .or_else(|| config.option("connection_string").and_then(in_string))
            .or_else(|| config.variable(variables))
            .or_else(|| {
                config
                    .variable(&["AZURE_STORAGE_CONNECTION_STRING"])
                    .and_then(in_string)
            })
    }
}

fn connection_field<'a>(string: &'a str, field: &str) -> Option<&'a str> {
    let mut pairs = string.split(';').filter_map(|pair| pair.split_once('='));
    pairs
        .find(|(name, _)| name.trim().eq_ignore_ascii_case(field))
        .map(|(_, value)| value)
}

pub(super) fn access(container: &str, config: &Config) -> Result<Access, Fault> {
    let settings = Settings(config);
    let account = settings
        .get(
            "account_name",
            &["AZURE_STORAGE_ACCOUNT_NAME", "AZURE_STORAGE_ACCOUNT"],
            "AccountName",
        )
        .ok_or_else(|| {
            misconfigured("set AZURE_STORAGE_ACCOUNT_NAME, or the storage option account_name")
        })?;
    check_name(account, "the account's name")?;
    let suffix = settings
        .get("", &[], "EndpointSuffix")
        .unwrap_or("core.windows.net");
    let usual = format!("{account}.blob.{suffix}");
    let endpoint = settings.get("endpoint_url", &["AZURE_STORAGE_ENDPOINT"], "BlobEndpoint");
    Ok(Access {
        address: config.below(endpoint.unwrap_or(&usual), container)?,
        region: String::new(),
        is_amazon: false,
        signer: signer(&settings, account)?,
        key_settings: "AZURE_STORAGE_ACCOUNT_KEY or AZURE_STORAGE_SAS_TOKEN",
    })
}

fn signer(settings: &Settings<'_>, account: &str) -> Result<Signer, Fault> {
    let Settings(config) = settings;
    let keys = keys(settings)?;
    let may_sign = !keys.is_empty() || config.is_on("instance_credentials", &[]);
    if !may_sign || config.is_on("anonymous", &["AZURE_SKIP_SIGNATURE"]) {
        return Ok(Signer::Anonymous);
    }
    let builder = MicrosoftAzureBuilder::new()
        .with_account(account)
        .with_container_name("any");
    let builder = keys.into_iter().fold(builder, |builder, (key, value)| {
        builder.with_config(key, value)
    });
    Ok(Signer::Azure {
        keys: Arc::clone(builder.build().map_err(no_credentials)?.credentials()),
        account: account.to_owned(),
    })
}

/// The first complete way to sign. Half of one would make `object_store` ask the instance.
fn keys(settings: &Settings<'_>) -> Result<Vec<(AzureConfigKey, String)>, Fault> {
    use AzureConfigKey::{
        AccessKey, AuthorityId, ClientId, ClientSecret, FederatedTokenFile, SasKey, Token,
    };
    let Settings(config) = settings;
    let key_variables = [
        "AZURE_STORAGE_ACCOUNT_KEY",
        "AZURE_STORAGE_ACCESS_KEY",
        "AZURE_STORAGE_KEY",
    ];
    let sas_variables = ["AZURE_STORAGE_SAS_TOKEN", "AZURE_STORAGE_SAS_KEY"];
    let client = (ClientId, config.variable(&["AZURE_CLIENT_ID"]));
    let tenant = (AuthorityId, config.variable(&["AZURE_TENANT_ID"]));
    let ways: [&[(AzureConfigKey, Option<&str>)]; 6] = [
        &[(SasKey, config.option("sas_token"))],
        &[(Token, config.option("bearer_token"))],
        &[(
            AccessKey,
            settings.get("account_key", &key_variables, "AccountKey"),
        )],
        &[(
            SasKey,
            settings.get("sas_token", &sas_variables, "SharedAccessSignature"),
        )],
        &[
            client,
            tenant,
            (ClientSecret, config.variable(&["AZURE_CLIENT_SECRET"])),
        ],
        &[
            client,
            tenant,
            (
                FederatedTokenFile,
                config.variable(&["AZURE_FEDERATED_TOKEN_FILE"]),
            ),
        ],
    ];
    let complete = ways
        .into_iter()
        .find(|way| way.iter().all(|(_, value)| value.is_some()));
    let checked = |&(key, value): &(AzureConfigKey, Option<&str>)| {
        Ok((key, header_text(value.unwrap_or_default(), key.as_ref())?))
    };
    complete.unwrap_or_default().iter().map(checked).collect()
}
