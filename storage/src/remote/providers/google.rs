//! Google Cloud Storage, through its XML interface, which lists as S3 does.

use std::path::PathBuf;
use std::sync::Arc;

use h5q_core::Fault;
use object_store::StaticCredentialProvider;
use object_store::gcp::{GcpCredential, GcpCredentialProvider, GoogleCloudStorageBuilder};

use super::access::Access;
use crate::remote::config::Config;
use crate::remote::signer::{Signer, no_credentials};

pub(super) fn access(bucket: &str, config: &Config) -> Result<Access, Fault> {
    let endpoint = config.get("endpoint_url", &["STORAGE_EMULATOR_HOST"]);
    Ok(Access {
        address: config.below(endpoint.unwrap_or("storage.googleapis.com"), bucket)?,
        region: String::new(),
        is_amazon: false,
        signer: keys(config)?.map_or(Signer::Anonymous, Signer::Google),
        key_settings: "GOOGLE_APPLICATION_CREDENTIALS",
    })
}

fn keys(config: &Config) -> Result<Option<GcpCredentialProvider>, Fault> {
    if config.is_on("anonymous", &["GOOGLE_SKIP_SIGNATURE"]) {
        return Ok(None);
    }
    if let Some(token) = config.get("bearer_token", &["GOOGLE_BEARER_TOKEN"]) {
        let bearer = token.to_owned();
        return Ok(Some(Arc::new(StaticCredentialProvider::new(
            GcpCredential { bearer },
        ))));
    }
    let builder = GoogleCloudStorageBuilder::new().with_bucket_name("any");
    let builder = match (
        key_file(config),
        config.variable(&["GOOGLE_SERVICE_ACCOUNT_KEY"]),
    ) {
        (_, Some(key)) if config.option("service_account").is_none() => {
            builder.with_service_account_key(key)
        }
        (Some(file), _) => builder.with_application_credentials(file.to_string_lossy()),
        _ if config.is_on("instance_credentials", &[]) => builder,
        _ => return Ok(None),
    };
    Ok(Some(Arc::clone(
        builder.build().map_err(no_credentials)?.credentials(),
    )))
}

/// The file that was named, or the one that `gcloud auth application-default login` has left.
fn key_file(config: &Config) -> Option<PathBuf> {
    let variables = ["GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_SERVICE_ACCOUNT"];
    let named = config.get("service_account", &variables).map(PathBuf::from);
    named.or_else(|| {
        let usual = config.file(&[], ".config/gcloud/application_default_credentials.json");
        usual.filter(|file| file.is_file())
    })
}
