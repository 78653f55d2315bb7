//! Each provider's settings, turned into an address and a way to sign. Nothing here sends a request.

mod access;
mod aws;
mod aws_profile;
mod azure;
mod google;

use h5q_core::Fault;

pub(super) use access::Access;
use access::check_name;

use super::config::Config;
use crate::url::Scheme;

pub(super) fn access(scheme: Scheme, bucket: &str, config: &Config) -> Result<Access, Fault> {
    if scheme == Scheme::Azure {
        return azure::access(bucket, config);
    }
    check_name(bucket, "the bucket's name")?;
    match scheme {
        Scheme::Google => google::access(bucket, config),
        _ => aws::access(bucket, config),
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use object_store::aws::AwsCredential;
    use object_store::azure::AzureCredential;

    use super::*;
    use crate::remote::signer::Signer;

    fn of(scheme: Scheme, settings: &str) -> Access {
        super::super::client::install_crypto_provider();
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
        keys.get_credential().now_or_never().unwrap().unwrap()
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
            (
                Scheme::Google,
                "endpoint=Bücher.example",
                "https://xn--bcher-kva.example/data",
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
    fn aws_config_gives_the_endpoint_as_for_the_command_line() {
        let services = "[default]\nendpoint_url=http://all\nservices = lab\n\
                        [services lab]\nsts =\n endpoint_url = http://sts\ns3 =\n # ours\n\n endpoint_url = http://s3\n";
        let ignoring = "AWS_IGNORE_CONFIGURED_ENDPOINT_URLS=true";
        let amazon = "https://data.s3.us-east-1.amazonaws.com/";
        for (text, settings, address) in [
            (services, "", "http://s3/data"),
            (services, "AWS_ENDPOINT_URL=http://v", "http://v/data"),
            (services, ignoring, amazon),
            (
                services,
                &format!("{ignoring} endpoint=http://o"),
                "http://o/data",
            ),
            (
                "[default]\nsts =\n  region = x\n  endpoint_url = http://sts",
                "",
                amazon,
            ),
            (
                "[default]\n#endpoint_url = http://old\n[services default]\nregion = x",
                "",
                amazon,
            ),
            (
                "[profile default]\ns3 =\n  endpoint_url = http://plugin",
                "",
                "http://plugin/data",
            ),
            (
                "[ profile  'a' ]\n  Endpoint_URL: http://a:9",
                "profile=a",
                "http://a:9/data",
            ),
            (
                "[default]\ns3 =\n\taddressing_style = virtual\nendpoint_url = https://oss.org",
                "",
                "https://data.oss.org/",
            ),
            (
                "[default]\ns3 =\n\taddressing_style = virtual",
                "endpoint=http://127.0.0.1",
                "http://127.0.0.1/data",
            ),
            (
                "[default]\nuse_fips_endpoint = true\ns3 =\n addressing_style = path\n use_dualstack_endpoint = true",
                "",
                "https://s3-fips.dualstack.us-east-1.amazonaws.com/data",
            ),
        ] {
            let file = file_with(text);
            let settings = format!("AWS_CONFIG_FILE={} {settings}", file.display());
            assert_eq!(
                of(Scheme::S3, &settings).address.as_str(),
                address,
                "{text}"
            );
        }
        let file = file_with("[default]\nservices = lab");
        assert!(
            refusal(Scheme::S3, &format!("AWS_CONFIG_FILE={}", file.display()))
                .contains("[services lab]")
        );
    }

    fn file_with(text: &str) -> tempfile::TempPath {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        std::fs::write(&path, text).unwrap();
        path
    }

    #[test]
    fn a_default_login_that_h5q_lacks_leaves_public_buckets_open() {
        let home = tempfile::tempdir().unwrap();
        let key_file = home.path().join("application_default_credentials.json");
        std::fs::write(&key_file, r#"{"type": "impersonated_service_account"}"#).unwrap();
        let sso = file_with("[default]\nsso_session = lab");
        let settings = format!(
            "CLOUDSDK_CONFIG={} AWS_CONFIG_FILE={}",
            home.path().display(),
            sso.display()
        );
        for (scheme, advice) in [
            (Scheme::S3, "export-credentials"),
            (Scheme::Google, "print-access-token"),
        ] {
            let access = of(scheme, &settings);
            assert!(access.signer.is_anonymous() && access.how_to_sign_in.contains(advice));
        }
        assert!(
            refusal(
                Scheme::Google,
                &format!("service_account={}", key_file.display())
            )
            .contains("anonymous")
        );
        assert!(
            !refusal(Scheme::Google, r#"service_account={"private_key":"hush"}"#).contains("hush")
        );

        let role = file_with("[default]\nrole_arn = a\nweb_identity_token_file = b");
        assert!(
            !of(Scheme::S3, &format!("AWS_CONFIG_FILE={}", role.display()))
                .signer
                .is_anonymous()
        );
    }

    #[test]
    fn google_needs_a_project_to_pay() {
        let paying = "bearer_token=t requester_pays=true";
        assert!(refusal(Scheme::Google, paying).contains("project"));
        let Signer::Google {
            billing_project, ..
        } = of(Scheme::Google, &format!("{paying} project=lab")).signer
        else {
            panic!("not signed");
        };
        assert_eq!(billing_project.as_deref(), Some("lab"));
    }

    #[test]
    fn azure_takes_its_settings_for_one_account() {
        let other = "AZURE_STORAGE_ACCOUNT=b AZURE_STORAGE_KEY=AAA=";
        let (in_url, usual) = (
            "data@a.dfs.core.windows.net",
            "https://a.blob.core.windows.net/data",
        );
        for (site, string, variables, address, credential) in [
            (
                "data",
                "AccountName=a;AccountKey=AAA=;BlobEndpoint=http://h/a;",
                "",
                "http://h/a/data",
                "key",
            ),
            (
                "data",
                "BlobEndpoint=http://h;SharedAccessSignature=?sv=1&sig=x",
                other,
                "http://h/data",
                "sas",
            ),
            (
                "data",
                "'blobendpoint=https://a.blob.core.windows.net/;accountkey=AAA='",
                "",
                usual,
                "key",
            ),
            (
                "data",
                "UseDevelopmentStorage=true",
                "",
                "http://127.0.0.1:10000/devstoreaccount1/data",
                "key",
            ),
            (
                "data",
                "DefaultEndpointsProtocol=http;AccountName=a;EndpointSuffix=x.cn",
                other,
                "http://a.blob.x.cn/data",
                "",
            ),
            (in_url, "", other, usual, ""),
            (in_url, "", "AZURE_STORAGE_SAS_TOKEN=sig=x", usual, "sas"),
        ] {
            let config = Config::of(&format!(
                "AZURE_STORAGE_CONNECTION_STRING={string} {variables}"
            ));
            super::super::client::install_crypto_provider();
            let access = access(Scheme::Azure, site, &config).unwrap();
            let found = match &access.signer {
                Signer::Azure { keys, .. } => {
                    match *keys.get_credential().now_or_never().unwrap().unwrap() {
                        AzureCredential::AccessKey(_) => "key",
                        AzureCredential::SASToken(_) => "sas",
                        AzureCredential::BearerToken(_) => "token",
                    }
                }
                _ => "",
            };
            assert_eq!(
                (access.address.as_str(), found),
                (address, credential),
                "{string}"
            );
        }
        let foreign = access(
            Scheme::Azure,
            "data@a.dfs.core.example.org",
            &Config::of(""),
        );
        assert!(foreign.err().unwrap().to_string().contains("az://"));
    }
}
