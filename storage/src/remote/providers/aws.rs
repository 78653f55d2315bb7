//! S3, at Amazon or anywhere else.

use std::sync::Arc;

use h5q_core::Fault;
use object_store::StaticCredentialProvider;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, AwsCredential, AwsCredentialProvider};

use super::access::{Access, Amazon, check_name, is_host_label};
use super::aws_profile::Profile;
use crate::options::switch;
use crate::remote::config::{Config, checked_for_header};
use crate::remote::signer::{Signer, credential_fault};
use crate::source::io_fault;

const KEY_PARTS: [&str; 3] = ["access_key_id", "secret_access_key", "session_token"];
const WEB_IDENTITY: [&str; 2] = ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_ROLE_ARN"];

/// The other variables that tell `object_store` where a role's keys are handed out.
const ROLE_VARIABLES: [&str; 6] = [
    "AWS_ROLE_SESSION_NAME",
    "AWS_ENDPOINT_URL_STS",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
    "AWS_METADATA_ENDPOINT",
];

/// The settings by which a profile signs in through another service or program, which h5q does not do.
const UNSUPPORTED_LOGINS: [&str; 5] = [
    "sso_session",
    "sso_start_url",
    "login_session",
    "role_arn",
    "credential_process",
];

pub(super) fn access(bucket: &str, config: &Config) -> Result<Access, Fault> {
    let profile = Profile::read(config)?;
    let region = config.get("region", &["AWS_REGION", "AWS_DEFAULT_REGION"]);
    let region = region.or(profile.get("region")).unwrap_or("us-east-1");
    check_name(region, "the region")?;
    log::debug!("the region is {region}");
    let is_on = |setting: &str| {
        let variable = config.variable(&[&format!("AWS_{}", setting.to_uppercase())]);
        let in_profile = profile
            .get(setting)
            .or(profile.get(&format!("s3.{setting}")));
        variable.or(in_profile).and_then(switch) == Some(true)
    };
    let endpoint_variables = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"];
    let endpoint = match config.get("endpoint_url", &endpoint_variables) {
        _ if is_on("ignore_configured_endpoint_urls") => config.option("endpoint_url"),
        None => profile.endpoint()?,
        given => given,
    };
    let style = profile.get("s3.addressing_style");
    let amazon = Amazon {
        is_fips: is_on("use_fips_endpoint"),
        is_dualstack: is_on("use_dualstack_endpoint"),
        is_path_style: style == Some("path"),
    };
    let address = match endpoint {
        Some(endpoint) if style == Some("virtual") && is_host_label(bucket) => {
            virtual_host(endpoint, bucket, config)?
        }
        Some(endpoint) => config.bucket_url(endpoint, bucket)?,
        None => amazon.address(bucket, region)?,
    };

    let mut how_to_sign_in =
        "so set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE".to_owned();
    let is_anonymous = config.is_on("anonymous", &["AWS_SKIP_SIGNATURE", "AWS_NO_SIGN_REQUEST"]);
    let keys = if is_anonymous {
        None
    } else {
        keys(config, &profile, region)?
    };
    let unsupported = UNSUPPORTED_LOGINS
        .into_iter()
        .find(|login| profile.get(login).is_some());
    if let (false, None, Some(login)) = (is_anonymous, &keys, unsupported) {
        let reason = format!(
            "h5q cannot sign in by a profile's {login}; set the variables that \
             `aws configure export-credentials --format env` prints"
        );
        // The default profile must not keep a user from public buckets, but one that was chosen is meant to be used.
        if profile.is_chosen {
            return Err(io_fault(reason));
        }
        how_to_sign_in = format!("since {reason}");
    }
    let is_paying = config.is_on("requester_pays", &["AWS_REQUEST_PAYER"])
        || config.variable(&["AWS_REQUEST_PAYER"]) == Some("requester");
    Ok(Access {
        address,
        region: region.to_owned(),
        amazon: endpoint.is_none().then_some(amazon),
        signer: keys.map_or(Signer::Anonymous, |keys| Signer::Aws { keys, is_paying }),
        how_to_sign_in,
    })
}

/// The address `https://BUCKET.ENDPOINT/`. An IP address takes no prefix, so the bucket then goes into the path.
fn virtual_host(endpoint: &str, bucket: &str, config: &Config) -> Result<reqwest::Url, Fault> {
    let mut address = config.bucket_url(endpoint, "")?;
    let Some(host) = address.domain().map(|domain| format!("{bucket}.{domain}")) else {
        return config.bucket_url(endpoint, bucket);
    };
    address.set_host(Some(&host)).map_err(io_fault)?;
    Ok(address)
}

/// Finds credentials in the order of the AWS command line: options, variables, a web identity, the files, the instance.
fn keys(
    config: &Config,
    profile: &Profile,
    region: &str,
) -> Result<Option<AwsCredentialProvider>, Fault> {
    let variable = |name: &str| config.variable(&[name]);
    // A profile spells `AWS_ROLE_ARN` as `role_arn`.
    let in_profile = |name: &str| profile.get(&name["AWS_".len()..].to_lowercase());
    let identity_in_variables = WEB_IDENTITY
        .into_iter()
        .all(|name| variable(name).is_some());
    let identity_in_profile = WEB_IDENTITY
        .into_iter()
        .all(|name| in_profile(name).is_some());
    // The option `profile` hides the variables, as `--profile` does.
    let uses_variables = config.option("profile").is_none();

    let from_variable = |part: &str| variable(&format!("AWS_{}", part.to_uppercase()));
    let in_options = KEY_PARTS.map(|part| config.option(part));
    let in_variables = KEY_PARTS.map(|part| from_variable(part).filter(|_| uses_variables));
    let given = [("the options", in_options), ("the variables", in_variables)];
    if let Some(keys) = first_keys(given)? {
        return Ok(Some(keys));
    }
    if identity_in_variables && uses_variables {
        return keys_of_role(region, variable).map(Some);
    }
    if identity_in_profile {
        return keys_of_role(region, |name| in_profile(name).or(variable(name))).map(Some);
    }
    let [stored, configured] = profile.sections.each_ref().map(|section| {
        KEY_PARTS.map(|part| section.get(&format!("aws_{part}")).map(String::as_str))
    });
    let in_files = [
        ("~/.aws/credentials", stored),
        ("~/.aws/config", configured),
    ];
    match first_keys(in_files)? {
        None if identity_in_variables || config.is_on("instance_credentials", &[]) => {
            keys_of_role(region, variable).map(Some)
        }
        keys => Ok(keys),
    }
}

/// The name of a place that can hold keys, and what it has for each of the [`KEY_PARTS`].
type Place<'a> = (&'static str, [Option<&'a str>; 3]);

/// The key's id, the secret and the session token, all from the first place that has an id or a secret.
fn first_keys(places: [Place<'_>; 2]) -> Result<Option<AwsCredentialProvider>, Fault> {
    let has_keys = |(_, [key_id, secret, _]): &Place<'_>| key_id.or(*secret).is_some();
    match places.into_iter().find(has_keys) {
        Some((place, [Some(key_id), Some(secret), token])) => {
            log::debug!("credentials: an access key from {place}");
            let token = token.map(|token| checked_for_header(token, "the session token"));
            let keys = AwsCredential {
                key_id: checked_for_header(key_id, "the access key's id")?,
                secret_key: secret.trim().to_owned(),
                token: token.transpose()?,
            };
            Ok(Some(Arc::new(StaticCredentialProvider::new(keys))))
        }
        Some(_) => Err(io_fault(
            "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY must be set together",
        )),
        None => Ok(None),
    }
}

/// A provider that fetches temporary keys, for a web identity, a container or an instance.
fn keys_of_role<'a>(
    region: &str,
    setting: impl Fn(&str) -> Option<&'a str>,
) -> Result<AwsCredentialProvider, Fault> {
    let mut builder = AmazonS3Builder::new()
        .with_bucket_name("any")
        .with_region(region);
    for name in WEB_IDENTITY.into_iter().chain(ROLE_VARIABLES) {
        let key = name.to_lowercase().parse::<AmazonS3ConfigKey>();
        if let (Ok(key), Some(value)) = (key, setting(name)) {
            builder = builder.with_config(key, value);
        }
    }
    match WEB_IDENTITY.map(setting) {
        [Some(_), Some(role)] => log::debug!("credentials: a web identity for {role}"),
        _ => log::debug!("credentials: those of the container or instance"),
    }
    let store = builder.build().map_err(credential_fault)?;
    Ok(Arc::clone(store.credentials()))
}
