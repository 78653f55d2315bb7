//! `h5q dump`: a search for everything, shown as a tree.

mod html;
mod text;
mod tree;

use std::io::{self, Write};
use std::ops::ControlFlow;

use anyhow::Result;
use h5q_backend::{Files, Hdf5};
use h5q_core::{Event, Plan, Problem, Search};
use tree::{Assembler, Node, Renderer};

use crate::output::{self, OutputFile, Palette};
use crate::{Status, args, report};

/// How to show a tree.
#[derive(Clone, Copy)]
pub enum Markup {
    /// Lines and box-drawing characters.
    Text,
    /// The same, with a terminal's colours.
    ColouredText,
    /// One HTML element with its own styles, for a notebook.
    HtmlElement,
    /// A whole HTML document.
    HtmlPage,
}

pub(crate) fn run(args: args::Dump) -> Result<Status> {
    let searcher = args.scope.resolve()?;
    let mut failed = false;
    let mut dump = |markup, out: &mut dyn Write| -> Result<bool> {
        let mut report = |problem: Problem| {
            report::problem(&problem);
            failed |= !problem.is_warning();
        };
        Ok(write_dump((&searcher.search, &searcher.backend), searcher.files()?, markup, out, &mut report)?)
    };
    let found = match args.html {
        Some(path) => {
            let mut page = OutputFile::create(&path, args.force)?;
            dump(Markup::HtmlPage, &mut page)? && page.commit().map(|()| true)?
        }
        None if Palette::of(&io::stdout()).has_colour => dump(Markup::ColouredText, &mut output::stdout())?,
        None => dump(Markup::Text, &mut output::stdout())?,
    };
    searcher.backend.passed_over().iter().for_each(report::problem);
    Ok(Status::of(found, failed))
}

/// Writes the tree of each file, and returns whether there was any.
pub fn write_dump(
    (search, backend): (&Search, &Hdf5),
    files: Files,
    markup: Markup,
    out: &mut dyn Write,
    report: &mut dyn FnMut(Problem),
) -> io::Result<bool> {
    let mut renderer: Box<dyn Renderer> = match markup {
        Markup::Text => Box::new(text::Lines::new(out, Palette { has_colour: false })),
        Markup::ColouredText => Box::new(text::Lines::new(out, Palette { has_colour: true })),
        Markup::HtmlElement => Box::new(html::Page::begin(out, false)?),
        Markup::HtmlPage => Box::new(html::Page::begin(out, true)?),
    };
    let (mut found, mut written) = (false, Ok(()));
    for source in files {
        let mut assembler = Assembler::new(&mut *renderer, search.max_depth);
        search.run(&Plan::everything(), backend, [source].into_iter(), Node::of, |event| {
            match event {
                Event::Match(node) => (found, written) = (true, assembler.add(node)),
                Event::Problem(problem) => report(problem),
                _ => {}
            }
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        std::mem::replace(&mut written, Ok(()))?;
        assembler.finish()?;
    }
    renderer.finish().map(|()| found)
}
