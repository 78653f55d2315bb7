//! A figure in characters: Braille dots for lines, and coloured or shaded blocks for a heat map.

use h5q_engine::Palette;
use unicode_width::UnicodeWidthStr;

use super::figure::{Content, Figure, HeatMap, Point, Ranges, Series};
use super::range::{Range, Tick};

const MARKERS: [char; 6] = ['●', '■', '▲', '◆', '✚', '✖'];
const COLOURS: [&str; 6] = ["34", "33", "32", "31", "35", "36"];
const SHADES: [char; 9] = ['.', ':', '-', '=', '+', '*', '#', '%', '@'];

/// The characters inside the axes.
#[derive(Clone, Copy)]
pub(super) struct Size {
    columns: usize,
    rows: usize,
}

impl Size {
    pub(super) fn of_terminal() -> Self {
        let (width, height) = terminal_size::terminal_size_of(std::io::stdout())
            .map_or((80, 24), |(width, height)| (width.0, height.0));
        Self {
            columns: usize::from(width).clamp(40, 140) - 16,
            rows: usize::from(height).clamp(14, 36) - 8,
        }
    }
}

/// The rows inside the axes, and the lines below them that explain the marks.
struct Drawing {
    body: Vec<String>,
    key: Vec<String>,
}

pub(super) fn draw(figure: &Figure, size: Size, palette: Palette) -> String {
    let ranges = figure.ranges();
    let Drawing { body, key } = match &figure.content {
        Content::Lines(lines) => draw_lines(lines, ranges, size, palette),
        Content::Map(map) => draw_map(map, ranges, size, palette),
    };
    let mut labels = vec![String::new(); size.rows];
    for Tick { fraction, label } in ranges.y.ticks(size.rows / 3) {
        labels[size.rows - 1 - cell_of(fraction, size.rows)] = label;
    }
    let margin = labels.iter().map(String::len).max().unwrap_or(0) + 1;
    let mut picture = vec![palette.strong(&figure.title), figure.y.label.clone()];
    for (label, row) in labels.iter().zip(body) {
        picture.push(format!(
            "{label:>0$} {1}{row}",
            margin - 1,
            if label.is_empty() { '│' } else { '┤' }
        ));
    }
    let (axis, numbers) = ruler(ranges.x, size.columns, margin + 1);
    picture.extend([format!("{:margin$}└{axis}", ""), numbers]);
    picture.push(
        " ".repeat(margin + size.columns.saturating_sub(figure.x.label.width()) / 2)
            + &figure.x.label,
    );
    picture
        .into_iter()
        .chain(key)
        .map(|line| format!("{}\n", line.trim_end()))
        .collect()
}

fn cell_of(fraction: f64, cells: usize) -> usize {
    ((fraction * cells as f64) as usize).min(cells - 1)
}

/// A horizontal axis, and the line of its numbers when the axis starts at column `indent`.
fn ruler(range: Range, columns: usize, indent: usize) -> (String, String) {
    let mut axis = vec!['─'; columns];
    let mut numbers = String::new();
    for Tick { fraction, label } in range.ticks(columns / 10) {
        let column = cell_of(fraction, columns);
        let start = (indent + column).saturating_sub(label.len() / 2);
        if numbers.is_empty() || start > numbers.len() {
            axis[column] = '┬';
            numbers = format!("{numbers:start$}{label}");
        }
    }
    (axis.into_iter().collect(), numbers)
}

/// One character of a line plot: its dots or its marker, and whose they are.
#[derive(Clone, Copy, Default)]
struct Cell {
    dots: u8,
    is_marked: bool,
    series: usize,
}

fn place_dots(lines: &[Series], Ranges { x, y }: Ranges, size: Size) -> Vec<Vec<Cell>> {
    const DOTS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
    let mut cells = vec![vec![Cell::default(); size.columns]; size.rows];
    let width = 2 * size.columns;
    let height = 4 * size.rows;
    let dot = |point: &Point| {
        (
            cell_of(x.fraction(point.x), width),
            height - 1 - cell_of(y.fraction(point.y), height),
        )
    };
    for (series, line) in lines.iter().enumerate() {
        let mut put = |(across, down): (usize, usize), marks: bool| {
            let cell = &mut cells[down / 4][across / 2];
            if marks || !cell.is_marked {
                *cell = Cell {
                    dots: cell.dots | DOTS[down % 4][across % 2],
                    is_marked: marks,
                    series,
                };
            }
        };
        for stretch in line.stretches() {
            for pair in stretch.windows(2) {
                let from = dot(&pair[0]);
                let to = dot(&pair[1]);
                let steps = from.0.abs_diff(to.0).max(from.1.abs_diff(to.1)).max(1);
                let between = |a: usize, b: usize, step: usize| {
                    (a * (steps - step) + b * step + steps / 2) / steps
                };
                (0..=steps).for_each(|step| {
                    put(
                        (between(from.0, to.0, step), between(from.1, to.1, step)),
                        false,
                    )
                });
            }
            stretch
                .iter()
                .for_each(|point| put(dot(point), line.points.len() <= size.columns / 2));
        }
    }
    cells
}

fn draw_lines(lines: &[Series], ranges: Ranges, size: Size, palette: Palette) -> Drawing {
    let cells = place_dots(lines, ranges, size);
    let paint = |series: usize, glyph: char| {
        palette.paint(
            COLOURS[series % COLOURS.len()],
            glyph.encode_utf8(&mut [0; 4]),
        )
    };
    let marker = |series: usize| paint(series, MARKERS[series % MARKERS.len()]);
    let show = |cell: &Cell| match char::from_u32(0x2800 + u32::from(cell.dots)) {
        _ if cell.is_marked => marker(cell.series),
        Some(dots) if cell.dots != 0 => paint(cell.series, dots),
        _ => " ".to_owned(),
    };
    let legend = lines
        .iter()
        .enumerate()
        .filter(|_| lines.len() > 1)
        .map(|(series, line)| format!("{} {}", marker(series), line.name));
    Drawing {
        body: cells
            .iter()
            .map(|row| row.iter().map(show).collect())
            .collect(),
        key: legend.collect(),
    }
}

fn draw_map(map: &HeatMap, Ranges { x, y }: Ranges, size: Size, palette: Palette) -> Drawing {
    let range = map.range();
    let colour = |layer: u8, level: f64| {
        let colorous::Color { r, g, b } = colorous::VIRIDIS.eval_continuous(level);
        format!("{layer};2;{r};{g};{b}")
    };
    // With colour, a character shows two cells, one above the other.
    let glyph = |upper: Option<f64>, lower: Option<f64>| match (upper, lower) {
        (None, None) => " ".to_owned(),
        (Some(level), _) | (_, Some(level)) if !palette.has_colour() => {
            SHADES[cell_of(level, SHADES.len())].to_string()
        }
        (Some(upper), Some(lower)) => {
            palette.paint(&format!("{};{}", colour(38, upper), colour(48, lower)), "▀")
        }
        (Some(upper), None) => palette.paint(&colour(38, upper), "▀"),
        (None, Some(lower)) => palette.paint(&colour(38, lower), "▄"),
    };
    let across = || (0..size.columns).map(|column| (column as f64 + 0.5) / size.columns as f64);
    let level = |across, down: f64| {
        Some(range.fraction(map.at(x.at(across), y.at(1.0 - down / size.rows as f64))?))
    };
    let row = |row: usize| {
        across()
            .map(|column| {
                glyph(
                    level(column, row as f64 + 0.25),
                    level(column, row as f64 + 0.75),
                )
            })
            .collect()
    };
    let bar: String = across()
        .map(|level| glyph(Some(level), Some(level)))
        .collect();
    let key = vec![
        map.colour.label.clone(),
        format!("    {bar}"),
        ruler(range, size.columns, 4).1,
    ];
    Drawing {
        body: (0..size.rows).map(row).collect(),
        key,
    }
}
