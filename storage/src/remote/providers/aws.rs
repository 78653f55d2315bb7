//! S3, at Amazon or anywhere else.

use std::sync::Arc;

use h5q_core::Fault;
use object_store::StaticCredentialProvider;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey, AwsCredential, AwsCredentialProvider};

use super::access::{Access, Amazon, check_name, is_host_label};
use super::aws_profile::Profile;
use crate::options::switch;
use crate::remote::config::{Config, header_text, misconfigured};
use crate::remote::signer::{Signer, no_credentials};

/// The variables that tell `object_store` where a role's keys are handed out.
const ROLE_VARIABLES: [&str; 8] = [
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_ROLE_ARN",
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
    let is_on = |setting: &str| {
        let variable = config.variable(&[&format!("AWS_{}", setting.to_uppercase())]);
        let in_profile = profile
            .get(setting)
            .or(profile.get(&format!("s3.{setting}")));
        variable.or(in_profile).and_then(switch) == Some(true)
    };
    let endpoint = match config.get(
        "endpoint_url",
        &["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"],
    ) {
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
        Some(endpoint) => config.below(endpoint, bucket)?,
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
            return Err(misconfigured(reason));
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
    let mut address = config.below(endpoint, "")?;
    let Some(host) = address.domain().map(|domain| format!("{bucket}.{domain}")) else {
        return config.below(endpoint, bucket);
    };
    address.set_host(Some(&host)).map_err(misconfigured)?;
    Ok(address)
}

/// Finds credentials in the order of the AWS command line: options, variables, a web identity, the files, the instance.
fn keys(
    config: &Config,
    profile: &Profile,
    region: &str,
) -> Result<Option<AwsCredentialProvider>, Fault> {
    // The option `profile` hides the variables, as `--profile` does.
    let variable = |name: &str| {
        config
            .variable(&[name])
            .filter(|_| config.option("profile").is_none())
    };
    let parts = ["access_key_id", "secret_access_key", "session_token"];
    let in_options = parts.map(|part| config.option(part));
    let in_variables = parts.map(|part| variable(&format!("AWS_{}", part.to_uppercase())));
    let in_files = profile
        .sections
        .each_ref()
        .map(|section| parts.map(|part| section.get(&format!("aws_{part}")).map(String::as_str)));
    if let Some(keys) = first_keys([in_options, in_variables])? {
        return Ok(Some(keys));
    }
    let in_profile = |name: &str| profile.get(&name["AWS_".len()..].to_lowercase());
    let has_web_identity =
        |setting: &dyn Fn(&str) -> bool| ROLE_VARIABLES[..2].iter().all(|name| setting(name));
    if has_web_identity(&|name| variable(name).is_some()) {
        return keys_of_role(region, |name| config.variable(&[name])).map(Some);
    }
    if has_web_identity(&|name| in_profile(name).is_some()) {
        return keys_of_role(region, |name| in_profile(name).or(config.variable(&[name])))
            .map(Some);
    }
    match first_keys(in_files)? {
        None if config.is_on("instance_credentials", &[])
            || has_web_identity(&|name| config.variable(&[name]).is_some()) =>
        {
            keys_of_role(region, |name| config.variable(&[name])).map(Some)
        }
        keys => Ok(keys),
    }
}

/// The key's id, the secret and the session token, all from the first place that has an id or a secret.
fn first_keys(places: [[Option<&str>; 3]; 2]) -> Result<Option<AwsCredentialProvider>, Fault> {
    match places
        .into_iter()
        .find(|[key_id, secret, _]| key_id.is_some() || secret.is_some())
    {
        Some([Some(key_id), Some(secret), token]) => {
            let keys = AwsCredential {
                key_id: header_text(key_id, "the access key's id")?,
                secret_key: secret.trim().to_owned(),
                token: token
                    .map(|token| header_text(token, "the session token"))
                    .transpose()?,
            };
            Ok(Some(Arc::new(StaticCredentialProvider::new(keys))))
        }
        Some(_) => Err(misconfigured(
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
    for name in ROLE_VARIABLES {
        let key = name.to_lowercase().parse::<AmazonS3ConfigKey>();
        if let (Ok(key), Some(value)) = (key, setting(name)) {
            builder = builder.with_config(key, value);
        }
    }
    Ok(Arc::clone(
        builder.build().map_err(no_credentials)?.credentials(),
    ))
}
