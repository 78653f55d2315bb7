//! Google Cloud Storage, through its XML interface, which lists as S3 does.

use std::path::PathBuf;
use std::sync::Arc;

use h5q_core::Fault;
use object_store::StaticCredentialProvider;
use object_store::gcp::{GcpCredential, GcpCredentialProvider, GoogleCloudStorageBuilder};

use super::access::Access;
use crate::remote::config::Config;
use crate::remote::signer::{Signer, credential_fault};
use crate::source::io_fault;

const KEY_FILE_VARIABLES: [&str; 2] = ["GOOGLE_APPLICATION_CREDENTIALS", "GOOGLE_SERVICE_ACCOUNT"];

pub(super) fn access(bucket: &str, config: &Config) -> Result<Access, Fault> {
    let endpoint = config.get("endpoint_url", &["STORAGE_EMULATOR_HOST"]);
    let mut how_to_sign_in = "so set GOOGLE_APPLICATION_CREDENTIALS".to_owned();
    let is_login_chosen = config.get("service_account", &KEY_FILE_VARIABLES).is_some()
        || config.variable(&["GOOGLE_SERVICE_ACCOUNT_KEY"]).is_some();
    let advice = "set GOOGLE_BEARER_TOKEN to what `gcloud auth print-access-token` prints";
    let signer = match keys(config) {
        Ok(None) => Signer::Anonymous,
        Ok(Some(keys)) => Signer::Google {
            keys,
            billing_project: billing_project(config)?,
        },
        Err(fault) if is_login_chosen => {
            return Err(io_fault(format_args!(
                "{fault}; {advice} or, for a public bucket, the storage option anonymous=true"
            )));
        }
        // A login that gcloud has left behind must not keep a user from public buckets.
        Err(_) => {
            how_to_sign_in = format!("since h5q cannot use gcloud's kind of login; {advice}");
            Signer::Anonymous
        }
    };
    Ok(Access {
        address: config.bucket_url(endpoint.unwrap_or("storage.googleapis.com"), bucket)?,
        region: String::new(),
        amazon: None,
        signer,
        how_to_sign_in,
    })
}

fn keys(config: &Config) -> Result<Option<GcpCredentialProvider>, Fault> {
    if config.is_on("anonymous", &["GOOGLE_SKIP_SIGNATURE"]) {
        return Ok(None);
    }
    if let Some(token) = config.get("bearer_token", &["GOOGLE_BEARER_TOKEN"]) {
        log::debug!("credentials: a bearer token");
        let bearer = token.to_owned();
        let keys = StaticCredentialProvider::new(GcpCredential { bearer });
        return Ok(Some(Arc::new(keys)));
    }
    let builder = GoogleCloudStorageBuilder::new().with_bucket_name("any");
    let (builder, source) = match (key_as_json(config), key_file(config)) {
        (Some(key), _) => (builder.with_service_account_key(key), "a key as JSON"),
        (_, Some(file)) => {
            let builder = builder.with_application_credentials(file.to_string_lossy());
            (builder, "the named key file, or else gcloud's")
        }
        _ if config.is_on("instance_credentials", &[]) => (builder, "those of the instance"),
        _ => return Ok(None),
    };
    log::debug!("credentials: {source}");
    let store = builder.build().map_err(credential_fault)?;
    Ok(Some(Arc::clone(store.credentials())))
}

/// A service account's key, if a setting holds it and not its file's name. An error would quote it as a name.
fn key_as_json(config: &Config) -> Option<&str> {
    let named = config.get("service_account", &KEY_FILE_VARIABLES);
    let in_variable = config.variable(&["GOOGLE_SERVICE_ACCOUNT_KEY"]);
    in_variable
        .filter(|_| config.option("service_account").is_none())
        .or(named.filter(|text| text.contains("private_key") || text.trim_start().starts_with('{')))
}

/// The file that was named, or the one that `gcloud auth application-default login` has left.
fn key_file(config: &Config) -> Option<PathBuf> {
    let named = config
        .get("service_account", &KEY_FILE_VARIABLES)
        .map(PathBuf::from);
    named.or_else(|| {
        let folder = config.file(&["CLOUDSDK_CONFIG"], ".config/gcloud")?;
        Some(folder.join("application_default_credentials.json")).filter(|file| file.is_file())
    })
}

/// The project that pays for the requests, if `requester_pays` is set.
fn billing_project(config: &Config) -> Result<Option<String>, Fault> {
    if !config.is_on("requester_pays", &[]) {
        return Ok(None);
    }
    let in_key_file = || {
        let key: serde_json::Value =
            serde_json::from_slice(&std::fs::read(key_file(config)?).ok()?).ok()?;
        Some(key.get("quota_project_id")?.as_str()?.to_owned())
    };
    let named = config.get(
        "project",
        &["GOOGLE_CLOUD_QUOTA_PROJECT", "GOOGLE_CLOUD_PROJECT"],
    );
    let unknown = || {
        io_fault(
            "at Google, requester_pays needs the storage option project, or GOOGLE_CLOUD_PROJECT",
        )
    };
    named
        .map(str::to_owned)
        .or_else(in_key_file)
        .map(Some)
        .ok_or_else(unknown)
}
