//! One profile of `~/.aws/config` and `~/.aws/credentials`, read as the AWS command line reads it.

use std::collections::HashMap;

use h5q_core::Fault;

use crate::remote::config::Config;
use crate::source::io_fault;

/// A section's settings by their lower-case names. One that is nested under `s3 =` is called `s3.NAME`.
pub(super) type Section = HashMap<String, String>;

pub(super) struct Profile {
    /// Whether the user chose the profile by an option or a variable.
    pub(super) is_chosen: bool,
    /// Its section in the credentials file, which wins, and in the config file.
    pub(super) sections: [Section; 2],
    /// The `[services NAME]` section that it refers to, or why there is none.
    services: Result<Section, Fault>,
}

impl Profile {
    pub(super) fn read(config: &Config) -> Result<Self, Fault> {
        let chosen = config.get("profile", &["AWS_PROFILE", "AWS_DEFAULT_PROFILE"]);
        let name = chosen.unwrap_or("default");
        let sections_of =
            |variable, file| parse(&config.read(&[variable], file).unwrap_or_default());
        let mut in_credentials = sections_of("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials");
        let mut in_config = sections_of("AWS_CONFIG_FILE", ".aws/config");
        // The right heading is `[NAME]` in the one file and `[profile NAME]` in the other, but people mix them up.
        let long_name = format!("profile {name}");
        let sections = [
            in_credentials
                .remove(name)
                .or(in_credentials.remove(&long_name)),
            in_config.remove(&long_name).or(in_config.remove(name)),
        ];
        if sections.iter().all(Option::is_none) && name != "default" {
            return Err(io_fault(format_args!(
                "there is no profile {name} in ~/.aws{}",
                config.unreadable_files()
            )));
        }
        log::debug!("the AWS profile is {name}");
        let mut profile = Self {
            is_chosen: chosen.is_some(),
            sections: sections.map(Option::unwrap_or_default),
            services: Ok(Section::new()),
        };
        if let Some(heading) = profile
            .get("services")
            .map(|name| format!("services {name}"))
        {
            let absent = || {
                io_fault(format_args!(
                    "there is no section [{heading}] in ~/.aws/config"
                ))
            };
            profile.services = in_config.remove(&heading).ok_or_else(absent);
        }
        Ok(profile)
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.sections
            .iter()
            .find_map(|section| section.get(name))
            .map(String::as_str)
    }

    /// The endpoint for S3. The last place is where an older plugin of the command line keeps it.
    pub(super) fn endpoint(&self) -> Result<Option<&str>, Fault> {
        let for_s3 = self
            .services
            .as_ref()
            .map_err(Fault::clone)?
            .get("s3.endpoint_url");
        Ok(for_s3
            .map(String::as_str)
            .or(self.get("endpoint_url"))
            .or(self.get("s3.endpoint_url")))
    }
}

/// The sections of an INI file by their headings.
fn parse(text: &str) -> HashMap<String, Section> {
    let mut sections: HashMap<String, Section> = HashMap::new();
    let mut heading = String::new();
    // The last name without a value, and its indent. Lines that are indented further are nested in it.
    let mut parent: Option<(String, usize)> = None;
    for line in text
        .lines()
        .filter(|line| !line.trim_start().starts_with(['#', ';']))
    {
        let indent = line.len() - line.trim_start().len();
        if let Some((inside, _)) = line
            .trim_start()
            .strip_prefix('[')
            .and_then(|rest| rest.split_once(']'))
        {
            heading = inside
                .replace(['"', '\''], "")
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ");
            sections.entry(heading.clone()).or_default();
            parent = None;
        } else if let Some((name, value)) = line.split_once(['=', ':']) {
            let mut name = name.trim().to_lowercase();
            parent.take_if(|(_, parent_indent)| indent <= *parent_indent);
            if let Some((outer, _)) = &parent {
                name = format!("{outer}.{name}");
            }
            match bare(value) {
                "" => _ = parent.get_or_insert((name, indent)),
                value => {
                    _ = sections
                        .entry(heading.clone())
                        .or_default()
                        .insert(name, value.to_owned())
                }
            }
        }
    }
    sections
}

/// A value without the comment and the quotes that people add. No key or region holds either.
fn bare(value: &str) -> &str {
    let ends = [" #", " ;", "\t#", "\t;"]
        .iter()
        .filter_map(|comment| value.find(comment));
    value[..ends.min().unwrap_or(value.len())]
        .trim()
        .trim_matches(['"', '\''])
}
