//! `h5q dump`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::Result;
use h5q_engine::Palette;
use h5q_engine::dump::{self, Markup};

use crate::output::{self, OutputFile};
use crate::status::Status;
use crate::{args, report};

pub(crate) fn run(args: args::Dump, bundled: Option<&Path>) -> Result<Status> {
    let searcher = args
        .operators
        .apply_to(args.scope.searcher(&args.scope.settings()?)?, bundled)?;
    let write = |markup, out: &mut dyn Write| {
        dump::write(&searcher, markup, out, &mut |problem| {
            report::problem(&problem)
        })
    };
    let has_found = match &args.html {
        None => {
            let shows_values = args.values || io::stdout().is_terminal();
            let markup = if shows_values {
                Markup::TextWithValues
            } else {
                Markup::Text
            };
            write(markup(Palette::of(&io::stdout())), &mut output::stdout())?
        }
        Some(path) => {
            let list = args.scope.files_from.as_deref();
            let mut page =
                OutputFile::create(path, args.force, searcher.storage(), list.as_slice())?;
            let has_found = write(Markup::HtmlPage, &mut page)?;
            if has_found {
                page.commit()?;
            }
            has_found
        }
    };
    searcher
        .storage()
        .passed_over()
        .iter()
        .for_each(report::problem);
    Ok(Status::of(has_found))
}
