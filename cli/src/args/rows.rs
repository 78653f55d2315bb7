//! The arguments of `h5q rows`.

use clap::Args;
use clap::builder::{EnumValueParser, TypedValueParser};

use super::search::{Format, Query};
use super::shared::Output;

#[derive(Args)]
#[command(after_help = r#"Examples:
  h5q rows '$fields' events.h5 --where 'energy>4 and quality=1'
  h5q rows '$basename=tas' climate/ --where 'lat>60 and value>300' --columns 'time|date as day,lat,lon,tas'
  h5q rows neurodata_type=Units sessions/ --where 'snr>5' --select /general/subject/subject_id -o units.parquet

FILTER chooses objects, as in `find`, and each is read as a table: a compound dataset, a grid with its
coordinates, a group of columns, or a table of NWB, AnnData or pandas. The view is --logical unless --raw is given."#)]
pub(crate) struct Rows {
    /// Chooses the tables, as in `find`
    pub(crate) filter: String,

    /// Chooses the rows. Its keys are columns, and $row is a row's number
    #[arg(long = "where", value_name = "FILTER")]
    pub(crate) condition: Option<String>,

    /// The columns to print, each perhaps with functions and `as NAME` [default: all]
    #[arg(long, value_name = "KEY,...")]
    pub(crate) columns: Vec<String>,

    /// Keys of each table's object, to print in each of its rows
    #[arg(long, value_name = "KEY,...")]
    pub(crate) select: Vec<String>,

    /// Stop after N rows
    #[arg(long, value_name = "N")]
    pub(crate) limit: Option<u64>,

    /// Print only the total number of rows
    #[arg(short, long, conflicts_with_all = ["output", "format"])]
    pub(crate) count: bool,

    /// Print the first rows in the order of a column; null comes last
    #[arg(long, value_name = "KEY", requires = "limit")]
    pub(crate) sort: Option<String>,

    /// Sort from the greatest value down
    #[arg(long, requires = "sort")]
    pub(crate) reverse: bool,

    /// How to print the rows [default: table on a terminal, csv in a pipe]
    #[arg(long, value_parser = EnumValueParser::<RowFormat>::new().map(Format::from))]
    pub(crate) format: Option<Format>,

    #[command(flatten)]
    pub(crate) output: Output,

    #[command(flatten)]
    pub(crate) query: Query,
}

#[derive(Clone, clap::ValueEnum)]
enum RowFormat {
    Table,
    Csv,
    Jsonl,
}

impl From<RowFormat> for Format {
    fn from(format: RowFormat) -> Self {
        match format {
            RowFormat::Table => Self::Table,
            RowFormat::Csv => Self::Csv,
            RowFormat::Jsonl => Self::Jsonl,
        }
    }
}
