//! Azure Blob Storage. A URL names a container of the configured account, or `CONTAINER@ACCOUNT.dfs.core.windows.net`.

use std::sync::Arc;

use h5q_core::Fault;
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};

use super::access::{Access, check_name};
use crate::remote::config::{Config, checked_for_header};
use crate::remote::signer::{Signer, credential_fault};
use crate::source::io_fault;

/// The domains of Azure's clouds. A URL may name no other, since it would get the user's token.
const CLOUDS: [&str; 4] = [
    "core.windows.net",
    "core.chinacloudapi.cn",
    "core.usgovcloudapi.net",
    "fabric.microsoft.com",
];

/// What `UseDevelopmentStorage=true` stands for. The emulator's key is public.
const EMULATOR: &str = "AccountName=devstoreaccount1;BlobEndpoint=http://127.0.0.1:10000/devstoreaccount1;\
    AccountKey=Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==";

/// What one place says: the URL, the options, a connection string or the variables.
#[derive(Default)]
struct Settings<'a> {
    account: Option<&'a str>,
    endpoint: Option<&'a str>,
    /// The protocol and the cloud, for an endpoint that follows from the account.
    protocol: Option<&'a str>,
    cloud: Option<&'a str>,
    credential: Option<(AzureConfigKey, &'a str)>,
}

impl<'a> Settings<'a> {
    fn of_host(host: &'a str) -> Option<Self> {
        let (account, rest) = host.split_once('.')?;
        let (_, cloud) = rest
            .split_once('.')
            .filter(|(service, _)| matches!(*service, "blob" | "dfs"))?;
        CLOUDS.contains(&cloud).then(|| Self {
            account: Some(account),
            cloud: Some(cloud),
            ..Self::default()
        })
    }

    fn of_options(config: &'a Config) -> Self {
        use AzureConfigKey::{AccessKey, SasKey, Token};
        let credentials = [
            (SasKey, "sas_token"),
            (Token, "bearer_token"),
            (AccessKey, "account_key"),
        ];
        Self {
            account: config.option("account_name"),
            endpoint: config.option("endpoint_url"),
            credential: credentials
                .into_iter()
                .find_map(|(key, name)| Some((key, config.option(name)?))),
            ..Self::default()
        }
    }

    fn of_variables(config: &'a Config) -> Self {
        let key = config.variable(&[
            "AZURE_STORAGE_ACCOUNT_KEY",
            "AZURE_STORAGE_ACCESS_KEY",
            "AZURE_STORAGE_KEY",
        ]);
        let sas = config.variable(&["AZURE_STORAGE_SAS_TOKEN", "AZURE_STORAGE_SAS_KEY"]);
        Self {
            account: config.variable(&["AZURE_STORAGE_ACCOUNT_NAME", "AZURE_STORAGE_ACCOUNT"]),
            endpoint: config
                .variable(&["AZURE_STORAGE_ENDPOINT", "AZURE_STORAGE_SERVICE_ENDPOINT"]),
            credential: key_or_sas(key, sas),
            ..Self::default()
        }
    }

    fn of_connection_string(string: Option<&'a str>) -> Self {
        let field = |wanted: &str| {
            let pairs = string?.trim().trim_matches(['"', '\'']).split(';');
            let mut pairs = pairs.filter_map(|pair| pair.split_once('='));
            let (_, value) = pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))?;
            Some(value.trim()).filter(|value| !value.is_empty())
        };
        if field("UseDevelopmentStorage").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
            return Self::of_connection_string(Some(EMULATOR));
        }
        let endpoint = field("BlobEndpoint");
        let host = endpoint.and_then(|endpoint| endpoint.split('/').nth(2));
        Self {
            account: field("AccountName").or_else(|| Self::of_host(host?)?.account),
            endpoint,
            protocol: field("DefaultEndpointsProtocol"),
            cloud: field("EndpointSuffix"),
            credential: key_or_sas(field("AccountKey"), field("SharedAccessSignature")),
        }
    }

    /// Fills in what these settings lack from a later place, unless that is about another account.
    fn or(self, later: Self) -> Self {
        if self
            .account
            .zip(later.account)
            .is_some_and(|(own, other)| own != other)
        {
            return self;
        }
        Self {
            account: self.account.or(later.account),
            endpoint: self.endpoint.or(later.endpoint),
            protocol: self.protocol.or(later.protocol),
            cloud: self.cloud.or(later.cloud),
            credential: self.credential.or(later.credential),
        }
    }
}

fn key_or_sas<'a>(key: Option<&'a str>, sas: Option<&'a str>) -> Option<(AzureConfigKey, &'a str)> {
    let key = key.map(|key| (AzureConfigKey::AccessKey, key));
    key.or(sas.map(|sas| (AzureConfigKey::SasKey, sas)))
}

pub(super) fn access(site: &str, config: &Config) -> Result<Access, Fault> {
    let (container, in_url) = match site.split_once('@') {
        None => (site, Settings::default()),
        Some((container, host)) => {
            let unknown = || {
                io_fault(
                    "this is no host of Azure's; write az://CONTAINER/, and set the storage options account_name and endpoint_url",
                )
            };
            (container, Settings::of_host(host).ok_or_else(unknown)?)
        }
    };
    check_name(container, "the container's name")?;
    // As in Azure's command line, a connection string wins over the single variables.
    let settings = in_url
        .or(Settings::of_options(config))
        .or(Settings::of_connection_string(
            config.option("connection_string"),
        ))
        .or(Settings::of_connection_string(
            config.variable(&["AZURE_STORAGE_CONNECTION_STRING"]),
        ))
        .or(Settings::of_variables(config));
    // Only the account key's signature holds the account's name.
    let needs_account = settings.endpoint.is_none()
        || matches!(settings.credential, Some((AzureConfigKey::AccessKey, _)));
    let account = settings.account.or((!needs_account).then_some("any")).ok_or_else(|| {
        io_fault("set AZURE_STORAGE_ACCOUNT_NAME or the storage option account_name, or AccountName in the connection string")
    })?;
    check_name(account, "the account's name")?;
    let protocol = settings.protocol.unwrap_or("https");
    let usual = format!(
        "{protocol}://{account}.blob.{}",
        settings.cloud.unwrap_or(CLOUDS[0])
    );
    Ok(Access {
        address: config.bucket_url(settings.endpoint.unwrap_or(&usual), container)?,
        region: String::new(),
        amazon: None,
        signer: signer(config, settings.credential, account)?,
        how_to_sign_in: "so set AZURE_STORAGE_ACCOUNT_KEY or AZURE_STORAGE_SAS_TOKEN".to_owned(),
    })
}

fn signer(
    config: &Config,
    credential: Option<(AzureConfigKey, &str)>,
    account: &str,
) -> Result<Signer, Fault> {
    let credentials = credential
        .map(|one| vec![one])
        .or_else(|| service_principal(config));
    let may_sign = credentials.is_some() || config.is_on("instance_credentials", &[]);
    if !may_sign || config.is_on("anonymous", &["AZURE_SKIP_SIGNATURE"]) {
        return Ok(Signer::Anonymous);
    }
    let mut builder = MicrosoftAzureBuilder::new()
        .with_account(account)
        .with_container_name("any");
    if credentials.is_none() {
        log::debug!("credentials: the managed identity of the instance");
    }
    for (key, value) in credentials.unwrap_or_default() {
        log::debug!("credentials: the setting {}", key.as_ref());
        builder = builder.with_config(key, checked_for_header(value, key.as_ref())?);
    }
    Ok(Signer::Azure {
        keys: Arc::clone(builder.build().map_err(credential_fault)?.credentials()),
        account: account.to_owned(),
    })
}

/// An application's login, if its variables are complete. Given half of them, `object_store` would ask the instance.
fn service_principal(config: &Config) -> Option<Vec<(AzureConfigKey, &str)>> {
    use AzureConfigKey::{AuthorityHost, AuthorityId, ClientId, ClientSecret, FederatedTokenFile};
    let setting = |key, variable| Some((key, config.variable(&[variable])?));
    let mut settings = vec![
        setting(ClientId, "AZURE_CLIENT_ID")?,
        setting(AuthorityId, "AZURE_TENANT_ID")?,
        setting(ClientSecret, "AZURE_CLIENT_SECRET")
            .or(setting(FederatedTokenFile, "AZURE_FEDERATED_TOKEN_FILE"))?,
    ];
    // `object_store` needs this with its scheme and without a last slash.
    let authority = setting(AuthorityHost, "AZURE_AUTHORITY_HOST")
        .filter(|(_, host)| host.starts_with("https://"));
    settings.extend(authority.map(|(key, host)| (key, host.trim_end_matches('/'))));
    Some(settings)
}
