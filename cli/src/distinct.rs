//! `h5q distinct`.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use h5q_core::{Distinct, Key, Value, text};

use crate::status::Status;
use crate::{args, output};

pub(crate) fn run(args: args::Distinct, bundled: Option<&Path>) -> Result<Status> {
    let key = Key::parse(&args.key)?;
    let Some(runner) = args
        .query
        .resolve(&args.filter, &args.query.scope.settings(), bundled)?
    else {
        return Ok(Status::Found);
    };
    let mut tally = Distinct::new(&key);
    let mut add = |value: Option<Value<'static>>| {
        value.iter().for_each(|value| tally.add(value));
        Ok(())
    };
    runner.run(|object| object.get(&key).map(Value::into_owned), &mut add)?;
    let counted = tally.into_sorted();
    let mut out = output::stdout();
    let written = counted.iter().try_for_each(|(value, count)| {
        let count = if args.count {
            format!("{count}\t")
        } else {
            String::new()
        };
        writeln!(out, "{count}{}", text::escape(&value.to_string()))
    });
    output::checked(written.and_then(|()| out.flush()))?;
    Ok(Status::of(!counted.is_empty()))
}
