//! `h5q plot`: datasets become a [`Figure`] of bounded size, which a terminal or an image then shows.

mod coordinates;
mod figure;
mod image;
mod nxdata;
mod range;
mod read;
mod reduce;
mod terminal;

use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, bail};
use figure::Figure;
use h5q_engine::{LastFile, Palette, Searcher, Source};
use range::Scale;

use crate::datasets::with_selection;
use crate::status::Status;
use crate::{args, output, report};

/// Draws figures as the bytes of an image file.
type Draw = fn(&[Figure]) -> Result<Vec<u8>>;

pub(crate) fn run(
    args::Plot { log, datasets }: args::Plot,
    bundled: Option<&Path>,
) -> Result<Status> {
    let draw = datasets.output.as_deref().map(image_format).transpose()?;
    let mut settings = datasets.reading.resolve()?;
    // The axes are labelled with units, so the numbers have to be in them.
    settings.physical = true;
    let searcher = datasets
        .operators
        .apply_to(Searcher::new(&settings), bundled)?;
    let image = datasets.output_file(&searcher)?.zip(draw);
    let mut figures = Vec::new();
    let scale = if log {
        Scale::Logarithmic
    } else {
        Scale::Linear
    };
    let mut last_file = LastFile::default();
    for source in datasets.sources()? {
        let source = signal_or_itself(source, &searcher, &mut last_file);
        match with_selection(
            &searcher,
            &source,
            &mut last_file,
            datasets.slice(),
            |selection| read::figure(&selection, scale),
        ) {
            Ok(figure) => Figure::add(&mut figures, figure),
            Err(error) => report::file_error(format_args!("{error:#}")),
        }
    }
    match image {
        _ if figures.is_empty() => {}
        Some((mut file, draw)) => {
            file.write_all(&draw(&figures)?)?;
            file.commit()?;
        }
        None => print(&figures)?,
    }
    Ok(Status::of(!figures.is_empty()))
}

/// A NeXus group stands for its signal. What cannot be read here is reported when it is plotted.
fn signal_or_itself(source: Source, searcher: &Searcher, last_file: &mut LastFile) -> Source {
    match searcher.inspect_next(&source, last_file, nxdata::signal_path) {
        Ok((Some(signal), _)) => source.at(signal),
        _ => source,
    }
}

fn image_format(path: &Path) -> Result<Draw> {
    match output::extension(path).as_str() {
        "png" => Ok(image::png),
        "svg" => Ok(image::svg),
        _ => bail!("{}: the name must end in .png or .svg", path.display()),
    }
}

fn print(figures: &[Figure]) -> io::Result<()> {
    let size = terminal::Size::of_terminal();
    let palette = Palette::of(&io::stdout());
    let pictures: Vec<String> = figures
        .iter()
        .map(|figure| terminal::draw(figure, size, palette))
        .collect();
    io::stdout().write_all(pictures.join("\n").as_bytes())
}
