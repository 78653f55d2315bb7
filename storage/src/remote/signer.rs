//! Proving who asks. The signatures and tokens are those of the `object_store` crate.

use h5q_core::{Fault, FaultKind};
use object_store::aws::{AwsAuthorizer, AwsCredentialProvider};
use object_store::azure::{AzureAuthorizer, AzureCredentialProvider};
use object_store::client::HttpRequest;
use object_store::gcp::GcpCredentialProvider;

use super::config::misconfigured;
use super::login::Authorization;

/// A provider is built only from keys that were found, or on request: without keys, it asks the instance metadata service.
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

    pub(super) async fn sign(&self, request: &mut HttpRequest, region: &str) -> Result<(), Fault> {
        match self {
            Self::Anonymous => Ok(()),
            Self::Aws { keys, is_paying } => {
                let keys = keys.get_credential().await.map_err(no_credentials)?;
                let authorizer =
                    AwsAuthorizer::new(&keys, "s3", region).with_request_payer(*is_paying);
                authorizer
                    .try_authorize(request, None)
                    .map_err(no_credentials)
            }
            Self::Azure { keys, account } => {
                let keys = keys.get_credential().await.map_err(no_credentials)?;
                // The authorizer adds its own.
                request.headers_mut().remove("x-ms-version");
                AzureAuthorizer::new(&keys, account)
                    .try_authorize(request)
                    .map_err(no_credentials)
            }
            Self::Google {
                keys,
                billing_project,
            } => {
                let keys = keys.get_credential().await.map_err(no_credentials)?;
                let headers = request.headers_mut();
                if let Some(project) = billing_project {
                    headers.insert(
                        "x-goog-user-project",
                        project.parse().map_err(misconfigured)?,
                    );
                }
                Authorization::Bearer(keys.bearer.clone()).add_to(headers)
            }
        }
    }
}

/// The library's messages can hold URLs with tokens in their queries, so each word is cut there.
pub(super) fn no_credentials(error: object_store::Error) -> Fault {
    let message = error.to_string();
    let words: Vec<_> = message
        .split_whitespace()
        .filter_map(|word| word.split('?').next())
        .collect();
    Fault::new(
        FaultKind::Io,
        format_args!("cannot get credentials: {}", words.join(" ")),
    )
}
