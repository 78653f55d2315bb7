//! The tree of a file: a search for everything, shown as text or HTML.

mod html;
mod text;
mod tree;

use std::io::{self, Write};
use std::ops::ControlFlow;

use h5q_core::{Event, Plan, Problem, Subject};
use tree::{Assembler, Node, Renderer};

use crate::palette::Palette;
use crate::searcher::Searcher;

/// How to show a tree.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Markup {
    /// Lines and box-drawing characters.
    Text(Palette),
    /// The same, with the value of each dataset that has only one. HTML shows those too.
    TextWithValues(Palette),
    /// One HTML element with its own styles, for a notebook.
    HtmlElement,
    /// A whole HTML document.
    HtmlPage,
}

/// Writes the tree of each of the searcher's files, and returns whether there was any.
pub fn write(
    searcher: &Searcher,
    markup: Markup,
    out: &mut dyn Write,
    report: &mut dyn FnMut(Problem),
) -> io::Result<bool> {
    let mut renderer: Box<dyn Renderer> = match markup {
        Markup::Text(palette) | Markup::TextWithValues(palette) => {
            Box::new(text::Lines::new(out, palette))
        }
        Markup::HtmlElement => Box::new(html::Page::begin(out, false)?),
        Markup::HtmlPage => Box::new(html::Page::begin(out, true)?),
    };
    let shows_values = !matches!(markup, Markup::Text(_));
    let node = |object: &Subject<'_>| Node::of(object, shows_values);
    let mut has_found = false;
    for file in searcher.files() {
        let mut assembler = Assembler::new(&mut *renderer, searcher.max_depth());
        let mut written = Ok(());
        let summary = searcher.run_on([file].into_iter(), &Plan::everything(), node, |event| {
            match event {
                Event::Match(node) => written = assembler.add(node),
                Event::Problem(problem) => report(problem),
                _ => {}
            }
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        written.and_then(|()| assembler.finish())?;
        has_found |= summary.matches > 0;
    }
    renderer.finish().map(|()| has_found)
}
