//! Figures as PNG or SVG, one below the other. The font is built in, so no system font is needed.

use anyhow::{Result, anyhow, ensure};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::figure::{Content, Figure, HeatMap, Point, Ranges, Series};
use super::range::Tick;

const WIDTH: i32 = 960;
const HEIGHT: i32 = 540;
const FONT: &str = "sans-serif";
const MAX_FIGURES: usize = 64;
const GRID: RGBColor = RGBColor(228, 228, 228);

type Pixel = (i32, i32);

pub(super) fn png(figures: &[Figure]) -> Result<Vec<u8>> {
    let size = prepare(figures)?;
    let mut pixels = vec![0; size.0 as usize * size.1 as usize * 3];
    draw(
        &BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area(),
        figures,
        1,
    )?;
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, size.0, size.1);
    encoder.set_color(png::ColorType::Rgb);
    encoder.write_header()?.write_image_data(&pixels)?;
    Ok(file)
}

pub(super) fn svg(figures: &[Figure]) -> Result<Vec<u8>> {
    let mut document = String::new();
    // Each cell of a heat map is an element here, so they are coarser.
    draw(
        &SVGBackend::with_string(&mut document, prepare(figures)?).into_drawing_area(),
        figures,
        4,
    )?;
    Ok(document
        .replacen("<svg ", "<svg stroke-linejoin=\"round\" ", 1)
        .replace("<rect ", "<rect shape-rendering=\"crispEdges\" ")
        .into())
}

/// Returns the size of the whole image.
fn prepare(figures: &[Figure]) -> Result<(u32, u32)> {
    ensure!(
        figures.len() <= MAX_FIGURES,
        "{} panels are over the limit of {MAX_FIGURES} for one image",
        figures.len()
    );
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| anyhow!("bad font"))?;
    Ok((WIDTH as u32, HEIGHT as u32 * figures.len() as u32))
}

fn draw<B: DrawingBackend>(
    root: &DrawingArea<B, Shift>,
    figures: &[Figure],
    cell: i32,
) -> Result<()> {
    let draw_all = || {
        root.fill(&WHITE)?;
        for (area, figure) in root.split_evenly((figures.len(), 1)).iter().zip(figures) {
            Panel::new(area, figure, cell).draw()?;
        }
        root.present()
    };
    draw_all().map_err(|error| anyhow!("cannot draw: {error}"))
}

type Drawn<B> = Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

/// One figure, laid out in pixels. Ticks are the figure's own, so they read as in the terminal.
struct Panel<'a, B: DrawingBackend> {
    area: &'a DrawingArea<B, Shift>,
    figure: &'a Figure,
    ranges: Ranges,
    top_left: Pixel,
    bottom_right: Pixel,
    /// The room between the frame and the outermost point.
    padding: i32,
    /// The side of a heat map's smallest square.
    cell: i32,
}

impl<'a, B: DrawingBackend> Panel<'a, B> {
    fn new(area: &'a DrawingArea<B, Shift>, figure: &'a Figure, cell: i32) -> Self {
        let (right, below, padding) = match &figure.content {
            Content::Lines(lines) => (40, legend_rows(lines) as i32 * 18, 16),
            Content::Map(_) => (150, 0, 0),
        };
        let ranges = figure.ranges();
        let longest_tick = ranges
            .y
            .ticks(8)
            .iter()
            .map(|tick| tick.label.len())
            .max()
            .unwrap_or(0) as i32;
        let top_left = (56 + 8 * longest_tick, 50);
        let bottom_right = (WIDTH - right, HEIGHT - 66 - below);
        Self {
            area,
            figure,
            ranges,
            top_left,
            bottom_right,
            padding,
            cell,
        }
    }

    fn draw(&self) -> Drawn<B> {
        let (left, top) = self.top_left;
        let (right, bottom) = self.bottom_right;
        for Tick { fraction, label } in self.ranges.x.ticks(8) {
            let x = self.pixel(fraction, 0.0).0;
            self.area
                .draw(&PathElement::new([(x, top), (x, bottom + 5)], GRID))?;
            self.text(&label, (x, bottom + 18), 15, HPos::Center)?;
        }
        for Tick { fraction, label } in self.ranges.y.ticks(8) {
            let y = self.pixel(0.0, fraction).1;
            self.area
                .draw(&PathElement::new([(left - 5, y), (right, y)], GRID))?;
            self.text(&label, (left - 9, y), 15, HPos::Right)?;
        }
        match &self.figure.content {
            Content::Lines(lines) => self.lines(lines)?,
            Content::Map(map) => self.map(map)?,
        }
        self.area
            .draw(&Rectangle::new([self.top_left, self.bottom_right], BLACK))?;
        self.text(&self.figure.title, (WIDTH / 2, 26), 19, HPos::Center)?;
        self.text(
            &self.figure.x.label,
            ((left + right) / 2, bottom + 44),
            17,
            HPos::Center,
        )?;
        self.upright_text(&self.figure.y.label, 22)
    }

    fn lines(&self, lines: &[Series]) -> Drawn<B> {
        const MOST_MARKERS: usize = 200;
        for (index, line) in lines.iter().enumerate() {
            let colour = rgb(colorous::CATEGORY10[index % colorous::CATEGORY10.len()]);
            for stretch in line.stretches() {
                let place = |&Point { x, y }| {
                    self.pixel(self.ranges.x.fraction(x), self.ranges.y.fraction(y))
                };
                let pixels: Vec<Pixel> = stretch.iter().map(place).collect();
                let is_short = line.points.len() <= MOST_MARKERS;
                for &pixel in pixels.iter().filter(|_| is_short || pixels.len() == 1) {
                    self.area.draw(&Circle::new(
                        pixel,
                        if is_short { 4 } else { 1 },
                        colour.filled(),
                    ))?;
                }
                self.area.draw(&PathElement::new(pixels, colour))?;
            }
            let x = self.top_left.0;
            let y = self.bottom_right.1 + 68 + 18 * index as i32;
            if index + 1 == legend_rows(lines) && index + 1 < lines.len() {
                self.text(
                    &format!("and {} more", lines.len() - index),
                    (x + 18, y),
                    15,
                    HPos::Left,
                )?;
            } else if index < legend_rows(lines) {
                self.area
                    .draw(&Circle::new((x + 5, y), 4, colour.filled()))?;
                self.text(&line.name, (x + 18, y), 15, HPos::Left)?;
            }
        }
        Ok(())
    }

    fn map(&self, map: &HeatMap) -> Drawn<B> {
        let (left, top) = self.top_left;
        let (right, bottom) = self.bottom_right;
        let range = map.range();
        let colour = |level| rgb(colorous::VIRIDIS.eval_continuous(level)).filled();
        let share =
            |offset: i32, of: i32| (f64::from(offset) + f64::from(self.cell) / 2.0) / f64::from(of);
        for y in (top..bottom).step_by(self.cell as usize) {
            let level = 1.0 - share(y - top, bottom - top);
            let below = bottom.min(y + self.cell);
            let at = |x| {
                (
                    x,
                    map.at(
                        self.ranges.x.at(share(x - left, right - left)),
                        self.ranges.y.at(level),
                    ),
                )
            };
            let row: Vec<_> = (left..right).step_by(self.cell as usize).map(at).collect();
            for run in row.chunk_by(|a, b| a.1 == b.1) {
                let corners = [
                    (run[0].0, y),
                    (right.min(run[run.len() - 1].0 + self.cell), below),
                ];
                self.area.draw(&Rectangle::new(
                    corners,
                    run[0]
                        .1
                        .map_or(WHITE.filled(), |number| colour(range.fraction(number))),
                ))?;
            }
            self.area.draw(&Rectangle::new(
                [(right + 20, y), (right + 40, below)],
                colour(level),
            ))?;
        }
        self.area.draw(&Rectangle::new(
            [(right + 20, top), (right + 40, bottom)],
            BLACK,
        ))?;
        for Tick { fraction, label } in range.ticks(8) {
            self.text(
                &label,
                (right + 47, self.pixel(0.0, fraction).1),
                15,
                HPos::Left,
            )?;
        }
        self.upright_text(&map.colour.label, WIDTH - 22)
    }

    fn pixel(&self, across: f64, up: f64) -> Pixel {
        let between = |from: i32, to: i32, fraction: f64| {
            from + (f64::from(to - from) * fraction).round() as i32
        };
        let (left, top) = self.top_left;
        let (right, bottom) = self.bottom_right;
        let padding = self.padding;
        (
            between(left + padding, right - padding, across),
            between(bottom - padding, top + padding, up),
        )
    }

    fn text(&self, text: &str, at: Pixel, size: i32, anchor: HPos) -> Drawn<B> {
        self.area.draw_text(
            &shortened(text, 90),
            &TextStyle::from((FONT, size)).pos(Pos::new(anchor, VPos::Center)),
            at,
        )
    }

    fn upright_text(&self, text: &str, x: i32) -> Drawn<B> {
        let style = TextStyle::from((FONT, 17))
            .transform(FontTransform::Rotate270)
            .pos(Pos::new(HPos::Center, VPos::Center));
        self.area.draw_text(
            &shortened(text, 60),
            &style,
            (x, (self.top_left.1 + self.bottom_right.1) / 2),
        )
    }
}

fn legend_rows(lines: &[Series]) -> usize {
    if lines.len() > 1 {
        lines.len().min(colorous::CATEGORY10.len())
    } else {
        0
    }
}

/// Cuts the middle out, since a path's end and a label's unit matter most.
fn shortened(text: &str, most: usize) -> String {
    let characters: Vec<char> = text
        .chars()
        .filter(|character| !matches!(character, '\u{fffe}' | '\u{ffff}'))
        .collect();
    if characters.len() <= most {
        return characters.into_iter().collect();
    }
    characters[..most / 2]
        .iter()
        .chain(&['…'])
        .chain(&characters[characters.len() - most / 2..])
        .collect()
}

fn rgb(colour: colorous::Color) -> RGBColor {
    RGBColor(colour.r, colour.g, colour.b)
}
