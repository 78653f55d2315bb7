//! Each provider's settings, turned into an address and a way to sign. Nothing here sends a request.

mod access;
mod aws;
mod azure;
mod google;

use h5q_core::Fault;

pub(super) use access::Access;
use access::check_name;

use super::config::Config;
use crate::url::Scheme;

pub(super) use aws::amazon_address;

pub(super) fn access(scheme: Scheme, bucket: &str, config: &Config) -> Result<Access, Fault> {
    check_name(bucket, "the bucket's name")?;
    match scheme {
        Scheme::Azure => azure::access(bucket, config),
        Scheme::Google => google::access(bucket, config),
        _ => aws::access(bucket, config),
    }
}

#[cfg(test)]
mod tests {
    use object_store::aws::AwsCredential;

    use super::*;
    use crate::remote::signer::Signer;

    fn of(scheme: Scheme, settings: &str) -> Access {
        super::super::client::install_cryptography();
        access(scheme, "data", &Config::of(settings)).unwrap()
    }

    fn refusal(scheme: Scheme, settings: &str) -> String {
        access(scheme, "data", &Config::of(settings))
            .err()
            .unwrap()
            .to_string()
    }

    /// Only for keys that were given, which are handed out without a request.
    fn given_keys(access: &Access) -> std::sync::Arc<AwsCredential> {
        let Signer::Aws { keys, .. } = &access.signer else {
            panic!("not signed");
        };
        futures_util::FutureExt::now_or_never(keys.get_credential())
            .unwrap()
            .unwrap()
    }

    #[test]
    fn without_keys_nothing_is_signed() {
        let container = "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI=/x";
        for (scheme, settings, address) in [
            (
                Scheme::S3,
                container,
                "https://data.s3.us-east-1.amazonaws.com/",
            ),
            (
                Scheme::S3,
                "AWS_REGION=cn-north-1",
                "https://data.s3.cn-north-1.amazonaws.com.cn/",
            ),
            (
                Scheme::S3,
                "AWS_ENDPOINT_URL=a endpoint_url=http://b:9/",
                "http://b:9/data",
            ),
            (
                Scheme::S3,
                "anon=true key=a secret=b",
                "https://data.s3.us-east-1.amazonaws.com/",
            ),
            (Scheme::Google, "", "https://storage.googleapis.com/data"),
            (
                Scheme::Azure,
                "account_name=lab AZURE_CLIENT_ID=1",
                "https://lab.blob.core.windows.net/data",
            ),
        ] {
            let access = of(scheme, settings);
            assert!(access.signer.is_anonymous(), "{settings}");
            assert_eq!(access.address.as_str(), address);
        }
    }

    #[test]
    fn the_instance_is_asked_only_on_request() {
        for scheme in [Scheme::S3, Scheme::Google, Scheme::Azure] {
            assert!(
                !of(scheme, "account_name=lab instance_credentials=true")
                    .signer
                    .is_anonymous()
            );
        }
    }

    #[test]
    fn keys_come_whole_from_the_first_place_that_has_any() {
        let home = tempfile::tempdir().unwrap();
        let folder = home.path().join(".aws");
        std::fs::create_dir(&folder).unwrap();
        let keys = "\u{feff}[default]\r\naws_access_key_id = usual\r\naws_secret_access_key=s\r\n\
                    [lab] # ours\nAWS_ACCESS_KEY_ID='lab' ; new\naws_secret_access_key=s\n";
        std::fs::write(folder.join("credentials"), keys).unwrap();
        std::fs::write(
            folder.join("config"),
            "[profile lab]\nregion = eu-north-1\n[profile sso]\nsso_session=x",
        )
        .unwrap();
        let home = format!("HOME={}", home.path().display());
        let variables = "AWS_ACCESS_KEY_ID=variable AWS_SECRET_ACCESS_KEY=s AWS_SESSION_TOKEN=t";
        for (settings, key_id, has_token, region) in [
            (home.clone(), "usual", false, "us-east-1"),
            (
                format!("{home} AWS_PROFILE=lab"),
                "lab",
                false,
                "eu-north-1",
            ),
            (format!("{home} {variables}"), "variable", true, "us-east-1"),
            (
                format!("{home} {variables} profile=lab"),
                "lab",
                false,
                "eu-north-1",
            ),
            (
                format!("{variables} key=option secret=s"),
                "option",
                false,
                "us-east-1",
            ),
        ] {
            let access = of(Scheme::S3, &settings);
            let keys = given_keys(&access);
            assert_eq!(
                (&*keys.key_id, keys.token.is_some(), &*access.region),
                (key_id, has_token, region)
            );
        }
        assert!(refusal(Scheme::S3, &format!("{home} profile=other")).contains("no profile other"));
        assert!(refusal(Scheme::S3, &format!("{home} profile=sso")).contains("export-credentials"));
    }

    #[test]
    fn half_a_setting_names_the_other_half() {
        assert!(refusal(Scheme::S3, "AWS_ACCESS_KEY_ID=a").contains("AWS_SECRET_ACCESS_KEY"));
        assert!(refusal(Scheme::S3, "region=a/b").contains("region"));
        assert!(refusal(Scheme::S3, "endpoint=http://a allow_http=false").contains("http"));
        assert!(refusal(Scheme::Azure, "").contains("AZURE_STORAGE_ACCOUNT_NAME"));
    }

    #[test]
    fn a_connection_string_gives_the_endpoint_and_the_key() {
        let access = of(
            Scheme::Azure,
            "connection_string=AccountName=a;AccountKey=AAA=;BlobEndpoint=http://h/a;",
        );
        assert_eq!(access.address.as_str(), "http://h/a/data");
        assert!(!access.signer.is_anonymous());
    }
}
