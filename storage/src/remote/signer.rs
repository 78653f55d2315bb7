//! Signing a request to a bucket. The `object_store` crate computes the signatures and fetches the tokens.

use h5q_core::Fault;
use object_store::aws::{AwsAuthorizer, AwsCredentialProvider};
use object_store::azure::{AzureAuthorizer, AzureCredentialProvider};
use object_store::client::HttpRequest;
use object_store::gcp::GcpCredentialProvider;

use super::login::Authorization;
use crate::source::io_fault;

/// The credentials for one bucket. An `object_store` provider without keys asks the instance metadata service, so one is
/// built only from keys that were found, or under the option `instance_credentials`.
pub(crate) enum Signer {
    Anonymous,
    Aws {
        keys: AwsCredentialProvider,
        is_paying: bool,
    },
    Azure {
        keys: AzureCredentialProvider,
        account: String,
    },
    Google {
        keys: GcpCredentialProvider,
        /// The project that pays, if the requester does.
        billing_project: Option<String>,
    },
}

impl Signer {
    pub(super) fn is_anonymous(&self) -> bool {
        matches!(self, Self::Anonymous)
    }

    /// Adds the signature or token to a request. This may first fetch or renew temporary credentials.
    pub(super) async fn sign(&self, request: &mut HttpRequest, region: &str) -> Result<(), Fault> {
        match self {
            Self::Anonymous => Ok(()),
            Self::Aws { keys, is_paying } => {
                let keys = keys.get_credential().await.map_err(credential_fault)?;
                let authorizer =
                    AwsAuthorizer::new(&keys, "s3", region).with_request_payer(*is_paying);
                authorizer
                    .try_authorize(request, None)
                    .map_err(credential_fault)
            }
            Self::Azure { keys, account } => {
                let keys = keys.get_credential().await.map_err(credential_fault)?;
                // The authorizer sets this header to its own version.
                request.headers_mut().remove("x-ms-version");
                AzureAuthorizer::new(&keys, account)
                    .try_authorize(request)
                    .map_err(credential_fault)
            }
            Self::Google {
                keys,
                billing_project,
            } => {
                let keys = keys.get_credential().await.map_err(credential_fault)?;
                let headers = request.headers_mut();
                if let Some(project) = billing_project {
                    headers.insert("x-goog-user-project", project.parse().map_err(io_fault)?);
                }
                Authorization::Bearer(keys.bearer.clone()).add_to(headers)
            }
        }
    }
}

/// Converts an error of `object_store`. Its URLs can hold tokens under any name, so their whole queries are cut off.
pub(super) fn credential_fault(error: object_store::Error) -> Fault {
    let message = error.to_string();
    let words: Vec<_> = message
        .split_whitespace()
        .filter_map(|word| word.split('?').next())
        .collect();
    io_fault(format_args!("cannot get credentials: {}", words.join(" ")))
}
