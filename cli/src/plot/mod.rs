//! `h5q plot`: datasets become a [`Figure`] of bounded size, which a terminal or an image then shows.

mod figure;
mod image;
mod read;
mod reduce;
mod terminal;

use std::io::{self, Write};

use anyhow::{Result, bail};
use figure::Figure;

use crate::output::{OutputFile, Palette};
use crate::selection::Selection;
use crate::{Status, args, report};

pub(crate) fn run(args::Plot { datasets }: args::Plot) -> Result<Status> {
    let image = datasets.output.as_deref().map(|path| {
        let draw = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "png" => image::png,
            "svg" => image::svg,
            _ => bail!("{}: the name must end in .png or .svg", path.display()),
        };
        Ok((OutputFile::create(path, datasets.force)?, draw))
    });
    let image = image.transpose()?;
    let (search, backend) = datasets.reading.resolve();
    let (mut figures, mut failed) = (Vec::<Figure>::new(), false);
    for source in datasets.sources()? {
        let read = |selection: Selection<'_>| read::figure(&selection, (&search, &backend));
        match Selection::with((&search, &backend), &source, datasets.slice.as_deref(), read) {
            Ok(figure) => Figure::add(&mut figures, figure),
            Err(error) => {
                report::error(format_args!("{error:#}"));
                failed = true;
            }
        }
    }
    match image {
        _ if figures.is_empty() => {}
        Some((mut file, draw)) => {
            file.write_all(&draw(&figures)?)?;
            file.commit()?;
        }
        None => {
            let (size, palette) = (terminal::Size::of_terminal(), Palette::of(&io::stdout()));
            let pictures: Vec<String> =
                figures.iter().map(|figure| terminal::draw(figure, size, palette)).collect();
            io::stdout().write_all(pictures.join("\n").as_bytes())?;
        }
    }
    Ok(Status::of(!figures.is_empty(), failed))
}
